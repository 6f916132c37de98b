"""Each mission kind's planner and, if it has one, its overseer."""
