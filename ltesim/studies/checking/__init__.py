"""Checks a scheduler on hard cases, and replays the frames that it fails on."""
