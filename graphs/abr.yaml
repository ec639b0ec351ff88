name: abr
description: Detects the human auditory brainstem response in each condition, and finds the threshold of each level series.
params:
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 4000
  # From the stimulus's end, where its duration is known. Low tones answer later.
  window: {500: [1 ms, 25 ms], 1000: [1 ms, 20 ms], 2000: [1 ms, 15 ms]}
  band: [30 Hz, 1500 Hz]
  statistic: guided          # or scan, fsp, hotelling, phase, or a plugin's
  # "Absent" rules out a response of this size, peak to trough. Those of a real adult, 5 and 10 dB
  # above the threshold, were 120 to 140 nV.
  smallest_response: 120 nV
  reject: 50 uV
  normal: null               # a table of your lab's normal ranges, for the report
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {level: 30}, 2: {level: 40}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source: {type: recording, params: {simulate: {levels: [60, 40, 30, 20, 10, 0], sweeps: 4000, noise: 2 uV}}}
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 4 ms, after: offset, via: "rows:sweeps"}}
  average: {type: average, input: [pairs, averaged]}
  waves:
    type: track_human_waves
    input: {averages: average, decisions: [test, follow, threshold], sweeps: [pairs, averaged]}
  image: {type: sweep_image, input: pairs}
  statistic: {type: "${statistic}", input: pairs, params: {smallest_response: "${smallest_response}"}}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  normal: {type: normal_ranges, input: average, params: {file: "${normal}"}}
  series: {type: level-series, inline: true, params: {growth: 0.6 ms}}
  response_checks:
    type: response-checks
    inline: true
    params: {growth: 0.6 ms, unpaired: [reject, polarities], deciding: [test, follow]}
  check_crossing: {type: check_crossing, input: [test, follow]}
  check_later_sweeps: {type: check_later_sweeps, input: pairs}
  check_window:
    type: check_window
    input: {recording: select, averages: average, decisions: [test, follow]}
    params: {delay: 0.6 ms}
output: series
