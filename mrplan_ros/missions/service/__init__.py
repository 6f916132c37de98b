"""Service missions: a regular expression over requests, shared out among their owners."""
