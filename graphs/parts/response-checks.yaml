name: response-checks
description: >-
  Guards against artefacts, controls that respond and dead leads, and looks for a microphonic. It
  stands beside paired-sweeps and the nodes `average` and `test`.
params:
  alpha: 0.01
  growth: 0.3 ms             # the most that latency grows in 5 dB; null where it hardly does
  doubts: true               # marks a threshold whose levels are too few or faint to show that
  searched: false            # the levels are a search's, so an artefact takes strong evidence
  unpaired: [reject]         # the filtered sweeps, before polarities are paired
  deciding: [test]
nodes:
  check_lead: {type: check_lead, input: pairs}
  check_latency: {type: check_latency, input: {averages: average, decisions: test}, params: {delay: "${growth}", doubts: "${doubts}", search: "${searched}"}}
  check_controls: {type: check_controls, input: "${deciding}"}
  microphonic: {type: microphonic, input: {sweeps: "${unpaired}", decisions: "${deciding}"}, params: {alpha: "${alpha}"}}
output: check_latency
