"""Every flow's data, from its arrival at the station until its fate is known."""
