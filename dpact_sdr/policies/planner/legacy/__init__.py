"""What only revisions 1 and 2 need. Stored runs replay through it, so it must not change."""
