name: cut-sweeps
description: Picks the channel and the events, cuts sweeps, and rejects those that hold no signal.
params:
  window: [1 ms, 15 ms]
  margin: 4 ms               # more on both sides, for the filter's edges
  after: onset               # or offset: where in the stimulus the window starts
  channel: null
  event: null
  codes: null
  delay: 0 ms
  via: sweeps                # or a node of your own that follows `sweeps`
nodes:
  select:
    type: select
    params: {channel: "${channel}", event: "${event}", codes: "${codes}", delay: "${delay}"}
  sweeps: {type: epoch, input: select, params: {window: "${window}", margin: "${margin}", after: "${after}"}}
  checks: {type: check_assumptions, input: screen}
  screen: {type: screen, input: "${via}"}
  drift: {type: check_drift, input: screen}
output: screen
