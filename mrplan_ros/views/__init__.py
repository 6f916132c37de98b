"""Plots, animations and the flight report."""
