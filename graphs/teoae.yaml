name: teoae
description: Screens an ear by its transient-evoked otoacoustic emission, with pass or refer. It has met only simulated ears.
params:
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 4160           # clicks, four to a train
  window: [2.5 ms, 20 ms]
  band: [500 Hz, 6000 Hz]
  bands: [1000, 1500, 2000, 3000, 4000]
  least_snr: 6               # dB, which a band must exceed
  bands_needed: 2
  high_bands: [3000, 4600]   # each must show an emission too; with [], a high-frequency loss can pass
  smallest_response: 0.00025 # Pa, peak to trough; "absent" rules out an emission of this size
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
  source: {type: recording, params: {unit: "${unit}", sound: true, simulate: {response: emission, sweeps: 4160}}}
  select:
    type: select
    input: source
    params: {channel: "${channel}", event: "${event}", codes: "${codes}", delay: "${delay}"}
  clicks: {type: split_trains, input: select, params: {spacing: "${spacing}"}}
  sweeps: {type: epoch, input: clicks, params: {window: "${window}", margin: 6 ms}}
  screen: {type: screen, input: sweeps}
  checks: {type: check_assumptions, input: screen}
  trains: {type: nonlinear_train, input: screen}
  probe: {type: probe_check, input: trains, params: {max_sweeps: "${max_sweeps}"}}
  filter: {type: filter, input: probe, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  measures: {type: emission_bands, input: reject, params: {bands: "${bands}"}}
  statistic:
    type: emission
    input: reject
    params:
      bands: "${bands}"
      least_snr: "${least_snr}"
      bands_needed: "${bands_needed}"
      smallest_response: "${smallest_response}"
  test:
    type: emission_test
    input: statistic
    params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}", stop_early: present, high_bands: "${high_bands}"}
  outcome: {type: pass_or_refer, input: test}
output: outcome
