"""The benchmarks behind `tools/bench`. docs/performance.md has their method and figures."""
