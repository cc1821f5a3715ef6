"""Where stations and devices are, and the gains between them before fading."""
