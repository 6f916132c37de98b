"""Every measured figure, beside its baseline. Run `python -m benchmarks`."""
