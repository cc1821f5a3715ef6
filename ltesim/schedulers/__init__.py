"""The scheduler interface, the registry and the built-in schedulers."""
