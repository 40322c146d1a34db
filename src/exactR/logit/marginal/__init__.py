"""The marginal likelihood, by weighted counts or by quadrature (docs/proofs/logit.md)."""
