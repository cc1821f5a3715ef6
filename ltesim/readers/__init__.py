"""Turns users' files into the models' types."""
