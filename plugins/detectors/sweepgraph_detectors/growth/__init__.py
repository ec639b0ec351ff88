"""The statistic ``growth``, which fits how a response grows with level while it is tested."""
