"""Mathematics with no statistics in it."""
