"""Fuzzers for the flight code and the tape readers."""
