name: caep
description: Detects the cortical auditory evoked potential in each condition, and finds the threshold of each level series.
params:
  alpha: 0.01                # the false-positive rate of each condition
  max_sweeps: 150
  window: [50 ms, 500 ms]
  band: [1 Hz, 15 Hz]
  statistic: scan            # or fsp, hotelling, phase, or a plugin's
  smallest_response: 5 uV    # peak to trough; "absent" rules out a response of this size
  reject: 150 uV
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
      simulate: {response: cortical, levels: [60, 40, 20, 0], sweeps: 150}
  cut: {type: cut-sweeps, inline: true, input: source, params: {margin: 400 ms}}
  hum: {type: remove_hum, input: screen}
  filter: {type: filter, input: hum, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  average: {type: average, input: reject}
  image: {type: sweep_image, input: reject}
  statistic: {type: "${statistic}", input: reject, params: {smallest_response: "${smallest_response}"}}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  peaks: {type: cortical_peaks, input: {sweeps: reject, decisions: test}}
  threshold: {type: threshold, input: test}
  check_lead: {type: check_lead, input: reject}
  check_later_sweeps: {type: check_later_sweeps, input: reject}
  check_controls: {type: check_controls, input: test}
output: threshold
