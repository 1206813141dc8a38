"""The mutation test of the flight C."""
