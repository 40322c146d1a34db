"""R in Σc steps, each of which raises one exponent by 1 (docs/proofs/contiguity.md)."""
