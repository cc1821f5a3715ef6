"""For authors of schedulers: checks, replay and templates."""
