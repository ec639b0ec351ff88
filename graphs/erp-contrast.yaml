name: erp-contrast
description: Finds the time-frequency coefficients that separate two event types, and their cross-validated ROC area.
params:
  transform: gabor           # or packets, dwt, dft, klt, samples; a list to choose from by ROC area
  alpha: 0.01                # the level of each coefficient's t-test
  max_sweeps: 2000           # of each event type
  window: [0 ms, 800 ms]
  band: [1 Hz, 15 Hz]
  reject: 100 uV
  channel: null              # a name, a difference such as Cz-M1, or a list; by default all
  event: null                # the two codes, as [1, 2] or [[1, 3], [2]]; by default those found
  codes: null                # what codes mean, as {1: {stimulus: face}, 2: {stimulus: house}}
  delay: 0 ms                # from the trigger to the stimulus
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate: {response: cortical, levels: [60], sweeps: 400, oddball: 0.2}
  select:
    type: select
    input: source
    params: {channel: "${channel}", codes: "${codes}", delay: "${delay}"}
  sweeps: {type: epoch, input: select, params: {window: "${window}", margin: 400 ms}}
  # One flat channel must not cost every sweep: 'channels' leaves it out instead.
  screen: {type: screen, input: sweeps, params: {flat: null}}
  filter: {type: filter, input: screen, params: {band: "${band}"}}
  channels: {type: usable_channels, input: filter, params: {limit: "${reject}"}}
  reject: {type: reject, input: channels, params: {limit: "${reject}"}}
  average: {type: average, input: reject}
  contrast:
    type: contrast
    input: reject
    params: {events: "${event}", transform: "${transform}", alpha: "${alpha}", max_sweeps: "${max_sweeps}"}
output: contrast
