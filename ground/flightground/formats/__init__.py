"""Standard files of orbits and angles, with the time scales and frames that they name."""
