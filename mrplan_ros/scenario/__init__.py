"""Files in, one validated and immutable Scenario out."""
