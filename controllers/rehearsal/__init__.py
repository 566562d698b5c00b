"""Trying plans on the controller's own copy of the plant, before one of them is sent."""
