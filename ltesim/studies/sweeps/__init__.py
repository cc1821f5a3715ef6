"""The parts of a sweep: its grid, its jobs, the processes that run them, and its results."""
