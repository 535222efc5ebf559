"""Drives one day: records in, events and rows out."""
