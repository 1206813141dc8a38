"""The relative orbit of a target in low Earth orbit, from a batch of bearings."""
