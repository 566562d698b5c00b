"""What to send next, from the meters up to now."""
