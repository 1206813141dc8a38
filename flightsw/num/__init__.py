"""Arithmetic: elementary functions, vectors, factorisations and integrators."""
