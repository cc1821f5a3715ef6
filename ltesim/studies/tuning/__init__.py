"""The settings that spend the least energy within limits on what it buys."""
