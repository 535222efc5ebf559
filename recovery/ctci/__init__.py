"""The CTCI session machine."""
