"""What a controller works out from its measurements."""
