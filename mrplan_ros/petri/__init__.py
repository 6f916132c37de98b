"""Sparse Petri nets."""
