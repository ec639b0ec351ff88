name: level-series
description: Finds the threshold of each level series.
nodes:
  threshold: {type: threshold, input: test}
