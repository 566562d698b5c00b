"""Loading a user's own controller."""
