"""Multi-agent path finding: timed paths on roadmaps that keep robots apart."""
