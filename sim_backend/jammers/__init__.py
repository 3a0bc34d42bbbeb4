"""The built-in jammers. They exist only in simulation."""
