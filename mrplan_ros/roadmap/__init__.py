"""The graphs on which traffic is planned, for each kind of workspace."""
