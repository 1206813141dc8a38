"""One filter step, by flightsw and by its peers."""
