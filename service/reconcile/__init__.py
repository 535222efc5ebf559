"""End-of-day reconciliation: readers of other people's files, and the report."""
