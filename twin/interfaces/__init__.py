"""The twin for controllers that step it themselves: Gymnasium, and BOPTEST's routes."""
