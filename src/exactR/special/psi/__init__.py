"""Hill's ψ(q; s, t): an incomplete Beta integral that also allows a pole at 1."""
