"""Which meter is lying, and what has changed in the network."""
