"""Path loss, fading, mobility, measured channels and link models."""
