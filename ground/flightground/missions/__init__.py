"""The ground side of each navigator. `flightground.mission` says what one provides."""
