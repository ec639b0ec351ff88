name: audiogram
description: Searches for the threshold at each frequency and ear in a closed loop, by the ABR or the cortical response.
params:
  response: abr              # or cortical
  species: human             # or mouse; with `response`, it picks a row of `usual`
  parallel: false            # all frequencies and ears at once, each as a train of its own
  recorded: null             # a sweep file that answers the protocol; if true, the input does
  by_species:
    human:
      row: ""
      frequencies: [500, 1000, 2000, 4000]
      ears: [right]
      hearing: {500: 20, 1000: 25, 2000: 40, 4000: 55}
      preset: adult
      hint: 0
      waves: null
      check_window: null
    mouse:
      row: -mouse
      frequencies: [4000, 8000, 16000, 32000, 45000]
      ears: []               # one speaker
      hearing: {4000: 40, 8000: 25, 16000: 15, 32000: 25, 45000: 40}
      preset: mouse
      hint: null
      waves: track_waves
      check_window: check_window
  row: ${response}${by_species[species].row}
  frequencies: ${by_species[species].frequencies}
  ears: ${by_species[species].ears}
  hearing: ${by_species[species].hearing}        # the simulated subject's true thresholds
  masking: null              # noise in the other ear at every level, this many dB below the stimulus
  auto_masking: 20           # the same, but only at levels that may cross over
  alpha: 0.01                # the false-positive rate of each level
  usual:
    abr:
      max_sweeps: 16000
      statistic: growth
      search: growth_search
      step: 2.5
      window: {500: [0 ms, 12 ms], 1000: [1 ms, 13 ms], 2000: [2 ms, 13.5 ms]}
      band: [30 Hz, 1500 Hz]
      smallest_response: 120 nV
      reject: 50 uV
      correction: fitted
      spread: 0.4            # an octave-wide chirp also reaches the neighbouring frequencies
      presentation:
        stimulus: neely_chirp
        shape: {design_level: 50, filtered: true}
        rate: 47.9
        jitter: 6.2 ms       # enough that mains hum averages out
        polarity: alternating
        notched_noise: true
      delay: 0.6 ms          # the most that latency grows in 5 dB
      after: offset
      margin: 4 ms
      frequency: 170 Hz
      sfreq: 4800
      noise: 2.5 uV
    abr-mouse:
      max_sweeps: 400
      statistic: growth
      search: descending_search
      step: 5
      window: [1 ms, 8 ms]
      band: [300 Hz, 3000 Hz]
      smallest_response: 400 nV
      reject: 100 uV
      correction: 0
      spread: 0
      presentation:
        stimulus: tone_burst
        shape: {duration: 2.5 ms, rise: 0.5 ms, gate: hann}
        rate: 41.1
        polarity: alternating
      delay: 0.3 ms
      after: onset
      margin: 3 ms
      frequency: 1 kHz
      sfreq: 24414
      noise: 1.5 uV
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
      noise: 15 uV
  statistic: ${usual[row].statistic}
  search: ${usual[row].search}
  max_sweeps: ${usual[row].max_sweeps}
  window: ${usual[row].window}
  band: ${usual[row].band}
  smallest_response: ${usual[row].smallest_response}
  reject: ${usual[row].reject}
  correction: ${usual[row].correction}      # dB from the measured level down to the threshold
  presentation: ${usual[row].presentation}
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
      recorded: ${recorded}
      simulate:
        response: ${response}
        preset: ${by_species[species].preset}
        hearing: ${hearing}
        sfreq: ${usual[row].sfreq}
        noise: ${usual[row].noise}
  prepare:
    type: paired-sweeps
    inline: true
    input: source
    params: {margin: "${usual[row].margin}", after: "${usual[row].after}"}
  average: {type: average, input: pairs}
  statistic:
    type: ${statistic}
    input: pairs
    params:
      smallest_response: ${smallest_response}
      frequency: ${usual[row].frequency}
  test: {type: sequential_test, input: statistic, params: {alpha: "${alpha}", max_sweeps: "${max_sweeps}"}}
  threshold:
    type: confirmed_threshold
    input: [test, pairs]
    params:
      correction: ${correction}
      below_onset: {500: 3, 1000: 2, 2000: 0}  # for `fitted`; tuned on simulated adults
      hint: ${by_species[species].hint}
      spread: ${usual[row].spread}
  waves: {type: "${by_species[species].waves}", input: {averages: average, decisions: [test, threshold]}}
  response_checks: {type: response-checks, inline: true, params: {growth: "${usual[row].delay}", doubts: false, searched: true}}
  check_window:
    type: ${by_species[species].check_window}
    input: {recording: select, averages: average, decisions: test}
output: threshold
protocol:
  type: ${search}
  params:
    ears: ${ears}
    frequencies: ${frequencies}
    masking: ${masking}
    auto_masking: ${auto_masking}
    parallel: ${parallel}
    step: ${usual[row].step}
    presentation: ${presentation}
