"""Dynamics and sensors that know no filter."""
