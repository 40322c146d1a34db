"""Exact algebra: Gamma products, combinatorics, polynomials and series."""
