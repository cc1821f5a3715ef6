"""What a run leaves behind: its tables, and their store."""
