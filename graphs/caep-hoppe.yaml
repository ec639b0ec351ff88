name: caep-hoppe
description: Detects the cortical response by wavelet features, a perceptron's votes and a sequential plan, and finds thresholds.
params:
  alpha: 0.05                # the false-positive rate of each condition
  max_sweeps: 75
  window: [0 ms, 800 ms]     # the features cover its first 400 ms
  band: [1.6 Hz, 20 Hz]
  chance: mirror             # the vote rate of noise: or random (as published), rest, or a number
  classifier: perceptron     # or a scikit-learn classifier, such as SVC
  tester: binomial_test      # or wald_test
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
      simulate: {response: cortical, conditions: [{stimulus: none}], levels: [80, 60, 40, 20], sweeps: 75}
  cut: {type: cut-sweeps, inline: true, input: source, params: {margin: 400 ms}}
  hum: {type: remove_hum, input: screen}
  filter: {type: filter, input: hum, params: {band: "${band}", design: bessel}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  average: {type: average, input: reject}
  image: {type: sweep_image, input: reject}
  resample: {type: resample, input: reject, params: {sfreq: 640 Hz, samples: 512}}
  vote:
    type: vote
    input: resample
    params: {classifier: "${classifier}", chance: "${chance}", smallest_response: "${smallest_response}"}
  test: {type: "${tester}", input: vote, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  peaks: {type: cortical_peaks, input: {sweeps: reject, decisions: test}}
  threshold: {type: threshold, input: test}
output: threshold
