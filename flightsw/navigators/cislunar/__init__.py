"""Angles-only tracking of a neighbour in the Earth-Moon system."""
