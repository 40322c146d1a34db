"""Random numbers from a user's seed."""

import numpy as np

from .inputs import whole


def seeded(seed: object) -> np.random.Generator:
    """Return the generator for a user's seed."""
    return np.random.default_rng(whole(seed, "seed", 0, 2**128))
