"""What a run writes down: its tables, totals and notes."""
