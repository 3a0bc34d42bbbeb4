"""The GNU Radio blocks, for our flowgraphs and for users' own."""
