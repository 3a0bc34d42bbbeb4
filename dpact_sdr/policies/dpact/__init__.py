"""D-PACT (Chen and Zhou), a file for each part. docs/algorithm.md has the equations."""
