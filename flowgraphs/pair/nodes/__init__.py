"""The two nodes, which join the link layer to the modem. They do no I/O."""
