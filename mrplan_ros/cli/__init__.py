"""The mrplan command."""
