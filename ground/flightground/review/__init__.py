"""`flightsw review`: evidence for a flight-code review, with every claim computed."""
