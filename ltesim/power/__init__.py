"""Power profiles, wake policies and the station's supply."""
