"""The parts of `ea-plan`."""
