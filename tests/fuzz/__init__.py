"""Fuzz targets for our own parsers. Only `engine` needs atheris."""
