"""The network of W's summed one variable at a time, as products of polynomials.

See docs/proofs/carlson.md. `schedule` plans from shapes alone, and `execution` makes no choices.
"""

from .method import METHOD, prepare_mixture

__all__ = ["METHOD", "prepare_mixture"]
