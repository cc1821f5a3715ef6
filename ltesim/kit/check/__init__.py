"""Checks a scheduler on hard cases."""
