"""Epidemic models: parameters, equations and simulation."""
