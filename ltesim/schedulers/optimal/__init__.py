"""The exact optimum of a small frame."""
