"""The statistic ``scan``, which tries a mixture of response shapes."""
