"""What a run leaves behind: tables, their store and energy analysis."""
