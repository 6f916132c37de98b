"""The traffic stage: from a mission planner's stops to paths and an execution net."""
