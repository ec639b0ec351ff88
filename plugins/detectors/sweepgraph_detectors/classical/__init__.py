"""The classical statistics: Fsp, Hotelling's T² and phase."""
