"""Measures, from a recording, the lag, pose delay and noise that the margins rest on."""
