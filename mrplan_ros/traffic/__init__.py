"""Turns cell sequences into paths and an order of passage for robots with a size."""
