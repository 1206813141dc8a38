"""One agent of a swarm that finds and tracks a target by angles alone."""
