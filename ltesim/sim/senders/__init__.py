"""The processes that bring a flow's data to the station: sources, players and downloaders."""
