"""The checks of a scenario that need the plant's physics or a planner."""
