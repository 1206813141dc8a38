"""Deep-space navigation from sightings of the planets."""
