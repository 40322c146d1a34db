"""A formula on a whole neighbourhood of an end or a singular point (docs/proofs/integrals.md)."""
