"""GNU Radio backend: flowgraphs, blocks and radio front ends."""
