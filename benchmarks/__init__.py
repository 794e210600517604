"""Each figure beside its baseline, measured in one run: see docs/benchmarks.md."""
