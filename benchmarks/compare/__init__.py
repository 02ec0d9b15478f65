"""Compare two commits in time, threading, memory and quality: see docs/benchmarks.md."""
