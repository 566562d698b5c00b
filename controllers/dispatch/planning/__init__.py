"""Posing the problem, and reading a plan from its solution."""
