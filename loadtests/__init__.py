"""Benchmarks and load tests. Run each as `python -m loadtests.NAME`."""
