"""Fitting a scenario to its meters."""
