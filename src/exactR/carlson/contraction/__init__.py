"""R by variable elimination, as products of polynomials (docs/proofs/carlson.md)."""
