name: abr-novelty
description: Detects an ABR as a novelty in both waveform and phase stability, against the same run's no-stimulus condition.
params:
  baseline: {stimulus: none} # the condition to learn from, such as {level: 0}
  form: calibrated           # or published, which keeps to no false-positive rate
  waveforms: average         # or single, as published, which seldom shows a response
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 200
  window: [3 ms, 10 ms]      # from the stimulus's end, where its duration is known
  band: [100 Hz, 1500 Hz]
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
        stimulus: neely_chirp
        shape: {design_level: 70}
        polarity: alternating
        conditions: [{stimulus: none}]
        levels: [60, 40, 20]
        noise: 1.3 uV        # a quiet sleeper: at the usual 2.5 uV, 200 sweeps seldom suffice
        sweeps: 400
  cut: {type: cut-sweeps, inline: true, input: source, params: {margin: 5 ms, after: offset, via: hum}}
  hum: {type: cancel_hum, input: {events: source, signal: select, sweeps: sweeps}}
  blank: {type: blank, input: screen}
  filter: {type: filter, input: blank, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  novelty:
    type: novelty
    input: reject
    params: {baseline: "${baseline}", form: "${form}", waveforms: "${waveforms}", alpha: "${alpha}", max_sweeps: "${max_sweeps}"}
  average: {type: average, input: reject}
  phase: {type: gabor_phase, input: reject, params: {bands: [1, 2, 3, 4], step: 0.2 ms}}
  stability: {type: phase_stability, input: phase, params: {walk_frequency: 400 Hz}}
  threshold: {type: threshold, input: novelty}
output: threshold
