"""Held-out scores and the experiments of the paper."""
