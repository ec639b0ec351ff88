name: level-series
description: >-
  Finds the threshold of each level series, from the decisions of the node `test`, or else from
  averages. It stands beside paired-sweeps, whose `via` is then rows:sweeps.
params:
  alpha: 0.01
  band: [30 Hz, 1500 Hz]
  growth: 0.3 ms             # the most that latency grows in 5 dB
  smallest_response: null
nodes:
  rows: {type: split_averages, input: sweeps, params: {alpha: "${alpha}"}}
  blanked: {type: blank, input: "rows:averages"}
  averaged: {type: filter, input: blanked, params: {band: "${band}"}}
  blanked_polarities: {type: blank, input: "rows:polarities"}
  polarities: {type: filter, input: blanked_polarities, params: {band: "${band}"}}
  follow: {type: threshold_from_averages, input: averaged, params: {delay: "${growth}", smallest_response: "${smallest_response}"}}
  threshold: {type: threshold, input: test}
output: threshold
