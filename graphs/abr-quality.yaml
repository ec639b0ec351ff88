name: abr-quality
description: Measures an ABR's residual noise, reproducibility and phase quality, and stops at a chosen quality.
params:
  target: {residual_noise: 100 nV, reproducibility: 0.8}  # or phase_quality; all must be met
  baseline: {stimulus: none} # the condition that relative measures refer to
  alpha: 0.01                # the false-positive rate of "present"
  max_sweeps: 2000
  window: [1 ms, 15 ms]      # from the stimulus's end, where its duration is known
  band: [100 Hz, 1500 Hz]
  frequency: 320 Hz          # of the wavelet whose phase is measured
  statistic: scan            # for "present": or fsp, hotelling, phase, or a plugin's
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
      simulate: {stimulus: neely_chirp, conditions: [{stimulus: none}], levels: [60, 40, 20]}
  prepare: {type: paired-sweeps, inline: true, input: source, params: {margin: 4 ms, after: offset}}
  quality: {type: quality, input: reject, params: {baseline: "${baseline}", frequency: "${frequency}"}}
  average: {type: average, input: reject}
  phase:
    type: wavelet_phase
    input: reject
    params: {frequencies: [576, 461, 384, 329, 288, 256, 230, 209, 192], step: 0.2 ms}
  stability: {type: phase_stability, input: phase}
  statistic: {type: "${statistic}", input: reject}
  stop:
    type: quality_stop
    input: statistic
    params: {target: "${target}", frequency: "${frequency}", alpha: "${alpha}", max_sweeps: "${max_sweeps}"}
output: stop
