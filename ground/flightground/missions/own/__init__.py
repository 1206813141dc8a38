"""The mission of any navigator that has no other, such as a user's own."""
