"""Where a node's samples go and come from: the simulated air, or a radio."""
