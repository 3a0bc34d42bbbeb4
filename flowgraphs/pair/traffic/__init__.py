"""What the pair carries, as a stream of bytes."""
