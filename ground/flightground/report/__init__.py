"""Self-contained report pages and their plots."""
