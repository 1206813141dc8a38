"""The relative orbit of a target in a near-circular Earth orbit, from a batch of bearings."""
