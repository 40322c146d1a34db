"""Kass and Raftery's (1995) words for the size of a Bayes factor."""

from typing import NamedTuple

from ..number import Certified, InputError
from ..number.inputs import positive
from ..number.types import Number

# Their scale for 2 ln B has its marks at 2, 6 and 10.
_STRENGTHS = ((1, "not worth more than a bare mention"), (3, "positive"), (5, "strong"))


class Verdict(NamedTuple):
    """How strong the evidence is, and whether for "association", "independence" or "neither"."""

    strength: str
    favours: str

    def __str__(self) -> str:
        return f"{self.favours}: {self.strength}"


def verdict(factor: Number) -> Verdict:
    """Return the label of a Bayes factor B of association, decided on its true value.

    Parameters
    ----------
    factor
        B itself, not its logarithm.

    Returns
    -------
    Verdict
        The evidence is "positive" from |ln B| = 1, "strong" from 3 and "very strong" from 5.

    Raises
    ------
    InputError
        If the factor is not positive.

    References
    ----------
    Kass and Raftery (1995).

    Examples
    --------
    >>> verdict(21), verdict("1/20")
    (Verdict(strength='strong', favours='association'),
     Verdict(strength='positive', favours='independence'))
    """
    value = factor if isinstance(factor, Certified) else Certified(positive(factor, "factor"))
    if value.sign() <= 0:
        raise InputError("factor must be positive: pass the Bayes factor, not its logarithm")
    logarithm = value.log()
    sign = logarithm.sign()
    size = logarithm * sign
    strength = next((words for mark, words in _STRENGTHS if size < mark), "very strong")
    return Verdict(strength, ("independence", "neither", "association")[sign + 1])
