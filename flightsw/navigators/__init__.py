"""Filters joined to their models, each behind `init` and `step`."""
