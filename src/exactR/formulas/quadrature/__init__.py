"""The integral of a tree, by Gauss's rule on cells (docs/proofs/integrals.md)."""
