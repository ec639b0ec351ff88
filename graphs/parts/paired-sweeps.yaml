name: paired-sweeps
description: Cuts sweeps, blanks the stimulus, filters, rejects artefacts, and pairs opposite polarities.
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
  cut: {type: cut-sweeps, inline: true}
  blank: {type: blank, input: screen}
  filter: {type: filter, input: blank, params: {band: "${band}"}}
  reject: {type: reject, input: filter, params: {limit: "${reject}"}}
  pairs: {type: pair_polarities, input: reject}
