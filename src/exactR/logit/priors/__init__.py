"""Distributions for a household's coefficients."""
