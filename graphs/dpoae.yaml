name: dpoae
description: Detects the distortion product at 2·f1 − f2 for each pair of tones, says pass or refer, and finds the threshold of each level series.
params:
  f1: null                   # in Hz, for a recording of one pair of tones that has no such labels
  f2: null
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 200
  window: null               # by default all of a ready-cut sweep, or else [20 ms, 120 ms]
  duration: null             # how long the tones go on after a trigger, to cut window after window
  band: null                 # the product and its noise are measured only within it; nothing is filtered
  statistic: locked          # or either, power, f_test, coherence, hotelling
  smallest_level: -5         # dB SPL; "absent" rules out a product of this level
  screening_level: 55        # the level of f2 at which an ear passes or is referred
  equipment_distortion: null # the probe's own product in a cavity, in dB re the louder tone, as -75
  unit: null                 # what a stored 1 stands for, such as 20 Pa; by default a volt is a pascal
  channel: null
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {f1: 3333, f2: 4000, level: 55}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source: {type: probe_recording, params: {unit: "${unit}", simulate: {response: distortion}}}
  input: {type: sort_probe_input, input: source, params: {f1: "${f1}", f2: "${f2}"}}
  stored:
    type: stored_products
    input: "input:spectra"
    params: {alpha: "${alpha}", channel: "${channel}", equipment_distortion: "${equipment_distortion}"}
  select:
    type: select
    input: "input:sound"
    params: {channel: "${channel}", event: "${event}", codes: "${codes}", delay: "${delay}"}
  sweeps:
    type: steady_sweeps
    input: select
    params: {window: "${window}", usual: [20 ms, 120 ms], duration: "${duration}"}
  screen: {type: screen, input: sweeps}
  test:
    type: distortion_product_test
    input: screen
    params:
      alpha: "${alpha}"
      max_sweeps: "${max_sweeps}"
      band: "${band}"
      statistic: "${statistic}"
      smallest_level: "${smallest_level}"
      equipment_distortion: "${equipment_distortion}"
  threshold: {type: threshold, input: test}
  outcome:
    type: distortion_screening
    input: {measured: "test:measured", stored: stored}
    params: {level: "${screening_level}", least_level: "${smallest_level}"}
output: threshold
