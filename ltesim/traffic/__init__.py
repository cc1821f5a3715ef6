"""What devices ask for: videos and packets, and when they arrive."""
