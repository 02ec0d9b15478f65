"""Measure the targets of docs/performance.md: see docs/benchmarks.md."""
