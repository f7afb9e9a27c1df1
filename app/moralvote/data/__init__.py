"""Step I: reading, simulating and storing pairwise comparisons."""
