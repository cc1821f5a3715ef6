"""A discrete-event LTE downlink simulator for schedulers and battery life."""
