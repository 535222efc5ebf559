"""The config file of `run`."""
