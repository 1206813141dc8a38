"""The pose of a tumbling satellite, from images of its corners."""
