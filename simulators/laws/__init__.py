"""The laws that the plant, the planner and the KPIs share, each written once."""
