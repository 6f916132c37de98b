"""Search missions: find an object in a building, under a limited-lookahead supervisor."""
