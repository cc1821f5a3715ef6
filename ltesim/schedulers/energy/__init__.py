"""Our own schedulers that save device energy."""
