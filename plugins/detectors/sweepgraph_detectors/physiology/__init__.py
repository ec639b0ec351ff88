"""Is it a response? Checks for artefacts, microphonics and dead leads."""
