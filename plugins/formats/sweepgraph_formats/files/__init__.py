"""What all readers share: the recordings that they return, events, clocks and units."""
