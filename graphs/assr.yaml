name: assr
description: Detects the auditory steady-state response at each rate in each condition, and finds the threshold of each level series.
params:
  rates: null                # in Hz, as [40, 85] or [{rate: 81, frequency: 500, ear: left}]
  alpha: 0.01                # the false-positive rate of each rate in each condition
  max_sweeps: 600
  window: null               # by default all of a ready-cut sweep, or else [0 s, 1 s]
  duration: null             # how long the sound goes on after a trigger, to cut window after window
  band: null                 # responses and noise are measured only within it; nothing is filtered
  statistic: either          # or locked, power, f_test, coherence, hotelling
  smallest_response: 30 nV   # "absent" rules out a locked response of this amplitude
  mains: [50 Hz, 60 Hz]      # a rate on a harmonic of either is inconclusive
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {level: 30}, 2: {level: 40}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate: {response: steady_state, shape: {carriers: "${rates}"}}
  select:
    type: select
    input: source
    params: {channel: "${channel}", event: "${event}", codes: "${codes}", delay: "${delay}"}
  sweeps: {type: steady_sweeps, input: select, params: {window: "${window}", duration: "${duration}"}}
  screen: {type: screen, input: sweeps}
  test:
    type: steady_state_test
    input: screen
    params:
      rates: "${rates}"
      alpha: "${alpha}"
      max_sweeps: "${max_sweeps}"
      band: "${band}"
      statistic: "${statistic}"
      smallest_response: "${smallest_response}"
      mains: "${mains}"
  threshold: {type: threshold, input: test}
output: threshold
