"""`flightsw export`: the C library as a flight project takes it."""
