"""Benchmarks, and the programs that write the measured figures of the docs."""
