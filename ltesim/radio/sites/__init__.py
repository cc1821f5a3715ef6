"""The geometry of a network: its layout, antennas, path loss and maps. Places are x + jy."""
