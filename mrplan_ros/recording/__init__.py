"""Bags: write, read and replay."""
