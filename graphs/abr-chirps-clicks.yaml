name: abr-chirps-clicks
description: Presents and analyses Study 1 of Corona-Strauss (2009), clicks against chirps at 40, 30 and 20 dB pe SPL with spontaneous activity.
params:
  sweeps: 2000               # of each condition
  ear: right
  subjects: null             # for the simulator: a list of names, which adds the ANOVA across them
  hearing: -20               # the simulated threshold in dB nHL; at 0, only 40 dB pe SPL would be heard
  alpha: 0.01                # the false-positive rate of each condition
  window: [0 ms, 14 ms]      # from the stimulus's end, where its duration is known
  phase_window: [3 ms, 10 ms]  # likewise, for the phase stability of chirps
  click_window: [5 ms, 11 ms]  # and for that of clicks
  band: [100 Hz, 1500 Hz]
  reject: 15 uV
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # for a file: a code, or a list of codes to pool
  codes: null                # for a file: what codes mean, as {1: {stimulus: click, level: 30}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [electrodes]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate: {level_unit: dB pe SPL, hearing: "${hearing}", noise: 1.3 uV}  # a quiet sleeper
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 5 ms, after: offset}}
  matrix: {type: sweep_matrix, input: pairs}
  waves: {type: waves, input: pairs, params: {search: [2 ms, 12 ms], max_sweeps: "${sweeps}"}}
  interval:
    type: epoch
    input: reject
    params:
      window: ${phase_window}
      windows: [{when: {stimulus: click}, window: "${click_window}"}]
      after: offset
      margin: 8 ms
  phase: {type: gabor_phase, input: interval, params: {bands: [1, 2, 3, 4], step: 0.2 ms}}
  stability: {type: phase_stability, input: phase, params: {max_sweeps: "${sweeps}"}}
  anova: {type: phase_anova, input: phase, params: {optional: true}}
  adjust:
    type: adjust_phase
    input: pairs
    params: {times: [6 ms, 10 ms], after: offset, max_sweeps: "${sweeps}", warning: false}  # wave V
  adjusted: {type: sweep_matrix, input: adjust, params: {shows: adjusted}}
  statistic: {type: scan, input: pairs, params: {smallest_response: 120 nV}}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${sweeps}"}}
output: test
protocol:
  type: fixed_list
  params:
    sweeps: ${sweeps}
    presentation: {rate: 20, polarity: alternating}
    first:
      - {subject: "${subjects}", ear: "${ear}", stimulus: click, level: [40, 30, 20]}
      - {subject: "${subjects}", ear: "${ear}", stimulus: none}
      # These design levels give the printed durations: 7.84, 9.21 and 10.81 ms.
      - {subject: "${subjects}", ear: "${ear}", stimulus: neely_chirp, level: 40, shape: {design_level: 80}}
      - {subject: "${subjects}", ear: "${ear}", stimulus: neely_chirp, level: 30, shape: {design_level: 70}}
      - {subject: "${subjects}", ear: "${ear}", stimulus: neely_chirp, level: 20, shape: {design_level: 60}}
