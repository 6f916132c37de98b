"""The fast path for like robots with one goal each on a grid, where conflicts are a stencil."""
