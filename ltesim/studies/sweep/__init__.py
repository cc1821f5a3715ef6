"""Settings x schedulers x seeds, into a table and a plot."""
