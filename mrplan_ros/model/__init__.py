"""Plain data that planners and the supervisor share."""
