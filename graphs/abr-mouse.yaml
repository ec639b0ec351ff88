name: abr-mouse
description: Detects a mouse's auditory brainstem response in each condition, and finds the threshold of each level series.
params:
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 2000
  window: [1 ms, 8 ms]
  band: [300 Hz, 3000 Hz]
  statistic: guided          # or scan, fsp, hotelling, phase, or a plugin's
  smallest_response: 200 nV  # peak to trough; "absent" rules out a response of this size
  reject: 100 uV
  wave_i: null               # where wave I lies at the loudest level, as [1.2 ms, 1.8 ms]
  normal: null               # a table of your lab's normal ranges, for the report
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {level: 30}, 2: {level: 40}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source: {type: recording, params: {simulate: {preset: mouse, noise: 1.5 uV, sweeps: 800}}}
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 3 ms, via: "rows:sweeps"}}
  average: {type: average, input: [pairs, averaged], params: {weighting: noise}}
  image: {type: sweep_image, input: pairs}
  statistic:
    type: ${statistic}
    input: pairs
    params: {smallest_response: "${smallest_response}", latency: 3.5 ms, frequency: 1 kHz}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  waves: {type: track_waves, input: {averages: average, decisions: [test, follow, threshold]}, params: {wave_i: "${wave_i}"}}
  normal: {type: normal_ranges, input: average, params: {file: "${normal}"}}
  series: {type: level-series, inline: true}
  response_checks: {type: response-checks, inline: true, params: {unpaired: [reject, polarities], deciding: [test, follow]}}
  check_later_sweeps: {type: check_later_sweeps, input: pairs}
  check_window:
    type: check_window
    input: {recording: select, averages: average, decisions: [test, follow]}
output: series
