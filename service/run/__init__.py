"""The `run` command: sockets, the commit loop and the standby, around the pure core."""
