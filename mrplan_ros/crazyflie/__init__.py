"""The cflib link, the flight state machine and a virtual drone."""
