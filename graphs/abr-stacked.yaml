name: abr-stacked
description: Finds the waves of frequency-specific ABRs, and sums them with wave V aligned, beside the broadband response.
params:
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 3000
  window: [1 ms, 15 ms]      # from the stimulus's end, where its duration is known
  band: [30 Hz, 1500 Hz]
  search: null               # where wave V may peak, from the stimulus's end
  statistic: scan            # or fsp, hotelling, phase, or a plugin's
  smallest_response: 120 nV  # peak to trough; "absent" rules out a response of this size
  reject: 50 uV
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # a code, or a list of codes to pool
  codes: null                # what codes mean, as {1: {level: 30}, 2: {stimulus: none}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate:
        stimulus: de_boer_chirp
        polarity: alternating
        notched_noise: true
        frequencies: [500, 1000, 2000, 4000]
        levels: [60, 40]
        conditions: [{level: 60}, {level: 40}]  # broadband
        sweeps: 3000
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 4 ms, after: offset}}
  waves: {type: waves, input: pairs, params: {search: "${search}", max_sweeps: "${max_sweeps}"}}
  stack: {type: stack, input: waves}
  average: {type: average, input: pairs}
  phase:
    type: wavelet_phase
    input: reject
    params: {frequencies: [576, 461, 384, 329, 288, 256, 230, 209, 192], step: 0.2 ms}
  stability: {type: phase_stability, input: phase}
  statistic: {type: "${statistic}", input: pairs, params: {smallest_response: "${smallest_response}"}}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
output: test
