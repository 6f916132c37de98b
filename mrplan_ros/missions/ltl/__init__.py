"""LTL missions. See docs/ltl.md."""
