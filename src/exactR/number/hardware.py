"""What the proofs assume of the processor, probed since any library can change it at any time."""

import sys

from .errors import BrokenAssumption

_EIGHTH_ULP = sys.float_info.epsilon / 8


def require_ieee_defaults() -> None:
    """Refuse to go on unless floats round to nearest and underflow gradually, in this thread."""
    # Lemma 1.4: 1 + ε/8 and 1 - ε/8 are both 1 only when rounding to nearest.
    if 1.0 + _EIGHTH_ULP != 1.0 or 1.0 - _EIGHTH_ULP != 1.0:
        raise BrokenAssumption(
            "the processor's rounding mode is not round-to-nearest, which exactR's proofs assume. "
            "Something has called fesetround: restore FE_TONEAREST, or use another process."
        )
    # Lemma 1.4: half the least normal number doubles back only if subnormals are kept and read.
    if sys.float_info.min / 2 * 2 != sys.float_info.min:
        raise BrokenAssumption(
            "the processor flushes subnormal numbers to zero, which exactR's proofs do not allow. "
            "Loading a library built with -ffast-math does that: use a process without it."
        )
