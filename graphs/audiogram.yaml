name: audiogram
description: Searches for the threshold at each frequency and ear in a closed loop, by the ABR or the cortical response.
params:
  response: abr              # or cortical; it picks a row of the table below
  frequencies: [500, 1000, 2000, 4000]
  ears: [right]
  masking: null              # noise in the other ear, this many dB below the stimulus
  hearing: {500: 20, 1000: 25, 2000: 40, 4000: 55}  # the simulated subject's true thresholds
  alpha: 0.01                # the false-positive rate of each level
  usual:
    abr:
      max_sweeps: 4400
      statistic: growth
      search: growth_search
      step: 2.5
      window: [3 ms, 14 ms]
      band: [30 Hz, 1500 Hz]
      smallest_response: 250 nV
      reject: 50 uV
      correction: {500: 10.5, 1000: 9.5, 2000: 7.5, 4000: 6.5}
      spread: 0.3            # an octave-wide chirp also reaches the neighbouring frequencies
      presentation:
        stimulus: neely_chirp
        shape: {design_level: 20, taper_above: 1500 Hz}  # both keep a chirp's energy in its octave
        rate: 39.1
        jitter: 2 ms
        polarity: alternating
        notched_noise: true
      delay: 0.6 ms          # the most that latency grows in 5 dB
      after: offset
      margin: 4 ms
      frequency: 170 Hz
      sfreq: 4800
    cortical:
      max_sweeps: 200
      statistic: scan
      search: threshold_search
      step: 5
      window: [50 ms, 350 ms]
      band: [1 Hz, 15 Hz]
      smallest_response: 5 uV
      reject: 150 uV
      correction: 12.5
      spread: 0
      presentation: {stimulus: tone_burst, shape: {duration: 300 ms}, rate: 0.667, jitter: 0.3}
      delay: null
      after: onset
      margin: 400 ms
      frequency: 4 Hz
      sfreq: 640
  statistic: ${usual[response].statistic}
  search: ${usual[response].search}
  max_sweeps: ${usual[response].max_sweeps}
  window: ${usual[response].window}
  band: ${usual[response].band}
  smallest_response: ${usual[response].smallest_response}
  reject: ${usual[response].reject}
  correction: ${usual[response].correction}      # dB from the measured level down to the threshold
  presentation: ${usual[response].presentation}
  channel: null              # a name, or a difference such as Cz-M1
  event: null                # for a file: a code, or a list of codes to pool
  codes: null                # for a file: what codes mean, as {1: {frequency: 500, level: 30}}
  delay: 0 ms                # from the trigger to the sound
  by: []                     # further labels that group, as [drug]
  seed: 0
nodes:
  source:
    type: recording
    params:
      simulate: {response: "${response}", hearing: "${hearing}", sfreq: "${usual[response].sfreq}"}
  prepare:
    type: paired-sweeps
    inline: true
    input: source
    params: {margin: "${usual[response].margin}", after: "${usual[response].after}"}
  average: {type: average, input: pairs}
  statistic:
    type: ${statistic}
    input: pairs
    params:
      smallest_response: ${smallest_response}
      frequency: ${usual[response].frequency}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  threshold:
    type: confirmed_threshold
    input: test
    params: {correction: "${correction}", hint: 0, spread: "${usual[response].spread}"}
  response_checks: {type: response-checks, inline: true, params: {growth: "${usual[response].delay}", doubts: false}}
output: threshold
protocol:
  type: ${search}
  params:
    ears: ${ears}
    frequencies: ${frequencies}
    masking: ${masking}
    step: ${usual[response].step}
    presentation: ${presentation}
