name: teoae-diagnosis
description: Tells normal hearing, high-frequency loss and pantonal loss apart by the emission, or says neutral. It has met only simulated ears.
params:
  transform: gabor           # or packets, dwt, dft, klt, samples; a list to choose from by ROC area
  neighbourhood: 2           # where a set of coefficients may grow: 1, 2 or all
  error_rate: 0.1            # closer cases are neutral; null for no neutral class
  neutral: cautious          # also where noise decides; or published
  test_site: null            # for fit: test on the ears of this site, instead of on folds
  window: [2.5 ms, 20 ms]
  band: [500 Hz, 6000 Hz]
  reject: 0.02               # Pa
  unit: null                 # what a stored 1 stands for, such as 2 Pa; by default a volt is a pascal
  spacing: null              # from click to click, if a train has only one trigger
  channel: null
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {ear: left}, 2: {ear: right}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source: {type: recording, params: {unit: "${unit}", sound: true, simulate: {response: emission, variability: 0}}}
  select:
    type: select
    input: source
    params: {channel: "${channel}", event: "${event}", codes: "${codes}", delay: "${delay}"}
  clicks: {type: split_trains, input: select, params: {spacing: "${spacing}"}}
  sweeps: {type: epoch, input: clicks, params: {window: "${window}", margin: 6 ms}}
  screen: {type: screen, input: sweeps}
  checks: {type: check_assumptions, input: screen}
  trains: {type: nonlinear_train, input: screen}
  probe: {type: probe_check, input: trains}
  filter: {type: filter, input: probe, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  measures: {type: emission_bands, input: reject}
  halves: {type: average, input: reject, params: {output: ab}}
  resample: {type: resample, input: halves, params: {sfreq: 25 kHz}}
  diagnose:
    type: diagnose
    input: resample
    params:
      transform: "${transform}"
      neighbourhood: "${neighbourhood}"
      error_rate: "${error_rate}"
      neutral: "${neutral}"
      test_site: "${test_site}"
output: diagnose
