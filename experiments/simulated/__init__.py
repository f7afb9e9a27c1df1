"""Simulated voters with known weights, for the experiments, the benchmarks and the tests."""
