"""From a recording to clean sweeps: selecting, cutting, checking and rejecting."""
