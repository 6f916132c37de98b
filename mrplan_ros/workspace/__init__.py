"""Triangles, grids and graphs behind one interface."""
