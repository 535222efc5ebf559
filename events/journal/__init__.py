"""Records and batches: the stored format."""
