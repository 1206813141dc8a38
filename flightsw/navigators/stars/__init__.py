"""A star camera: from the pixels of a frame to an attitude, and to lines of sight."""
