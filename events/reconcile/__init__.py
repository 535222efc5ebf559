"""Compares our books with what others say we traded. Every step takes time linear in its input."""
