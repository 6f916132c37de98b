"""Fixtures that all tests share."""

from support.live import live

__all__ = ["live"]
