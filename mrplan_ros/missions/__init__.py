"""One planner for each mission kind; all return the same Plan."""
