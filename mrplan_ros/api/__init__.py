"""What the commands do, as functions. `mrplan_ros` exports the public ones."""
