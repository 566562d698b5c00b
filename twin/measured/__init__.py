"""A twin of a real plant: its meters replayed, the model fitted to them, and advice from both."""
