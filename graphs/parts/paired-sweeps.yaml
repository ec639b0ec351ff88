name: paired-sweeps
description: Cuts sweeps, cancels locked hum, blanks the stimulus, filters, rejects artefacts, and pairs opposite polarities.
params:
  window: [1 ms, 15 ms]
  margin: 4 ms
  after: onset
  band: [30 Hz, 1500 Hz]
  reject: 50 uV
  channel: null
  event: null
  codes: null
  delay: 0 ms
  via: sweeps
nodes:
  cut: {type: cut-sweeps, inline: true, params: {via: hum}}
  unselected: {type: recording}  # stands for the input of this part
  hum: {type: cancel_hum, input: {events: unselected, signal: select, sweeps: "${via}"}}
  blank: {type: blank, input: screen}
  filter: {type: filter, input: blank, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  pairs: {type: pair_polarities, input: reject}
output: pairs
