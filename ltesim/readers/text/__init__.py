"""Text files and tables, whichever program saved them."""
