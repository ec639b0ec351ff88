"""The statistic ``guided``, which learns what to look for from the louder levels."""
