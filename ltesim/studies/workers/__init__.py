"""Other processes and machines, and what a run needs in order to travel to them."""
