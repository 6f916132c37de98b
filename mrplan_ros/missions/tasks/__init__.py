"""Pick-up and delivery."""
