"""Puts a session's messages in the venue's order, and knows the gaps. It never reads a message."""
