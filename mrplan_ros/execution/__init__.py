"""Supervision as plain logic: time and poses in, events and commands out."""
