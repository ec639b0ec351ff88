name: abr-notched-chirps
description: Presents and analyses Study 2 of Corona-Strauss (2009), four band-limited chirps in notched noise and a broadband one, through to the stacked response.
params:
  sweeps: 3000               # of each condition
  levels: [50, 40, 30]       # dB pe SPL
  ear: right
  subjects: null             # for the simulator: a list of names, over which the plots are averaged
  hearing: -20               # the simulated threshold in dB nHL; at 0, 30 dB pe SPL would not be heard
  alpha: 0.01                # the false-positive rate of each condition
  window: [0 ms, 16 ms]      # from the stimulus's end, where its duration is known
  search: [3 ms, 14 ms]      # where wave V may peak, likewise
  band: [100 Hz, 1500 Hz]
  reject: 15 uV
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # for a file: a code, or a list of codes to pool
  codes: null                # for a file: what codes mean, as {1: {frequency: 302, level: 30}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate: {level_unit: dB pe SPL, hearing: "${hearing}", noise: 1.3 uV}  # a quiet sleeper
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 5 ms, after: offset}}
  matrix: {type: sweep_matrix, input: pairs}
  waves: {type: waves, input: pairs, params: {search: "${search}", max_sweeps: "${sweeps}"}}
  stack: {type: stack, input: waves}
  phase:
    type: wavelet_phase
    input: reject
    params: {frequencies: [576, 461, 384, 329, 288, 256, 230, 209, 192], step: 0.2 ms}  # scales 20 to 60
  stability: {type: phase_stability, input: phase}
  statistic: {type: scan, input: pairs, params: {smallest_response: 120 nV}}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${sweeps}"}}
output: test
protocol:
  type: fixed_list
  params:
    sweeps: ${sweeps}
    presentation: {rate: 20, polarity: alternating}
    first:
      - &broadband {subject: "${subjects}", ear: "${ear}", stimulus: de_boer_chirp, level: "${levels}"}
      # Ch1 to Ch4 of Table 2.1, each labelled with its centre frequency.
      - {<<: *broadband, frequency: 302, shape: {series: 1}, notched_noise: true}
      - {<<: *broadband, frequency: 813, shape: {series: 2}, notched_noise: true}
      - {<<: *broadband, frequency: 1915, shape: {series: 3}, notched_noise: true}
      - {<<: *broadband, frequency: 6725, shape: {series: 4}, notched_noise: true}
