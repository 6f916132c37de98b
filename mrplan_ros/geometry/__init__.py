"""Polylines, insets, shortest paths in polygons, and packing discs."""
