"""A cell as a Gymnasium environment, and a trained policy as a scheduler."""
