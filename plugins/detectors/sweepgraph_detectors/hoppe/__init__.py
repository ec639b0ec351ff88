"""The cortical detector of Hoppe et al. 2001: features, votes and a sequential plan."""
