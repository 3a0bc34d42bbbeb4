"""What can be learned from a logged run, and checks of a backend."""
