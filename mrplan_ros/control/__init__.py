"""Control laws, exit probabilities, waypoints and the safety filter."""
