"""Timed, collision-free plans for teams on grids."""
