"""The controller: reaches a backend and plays a policy against it."""
