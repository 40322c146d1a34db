"""Households: reading, recoding, merging and simulating them."""
