"""Values that are exact have their fractions and closed forms, and decide ties."""

from fractions import Fraction

import pytest
import sympy

from exactR import NoExactForm
from exactR.logit import Gamma, Mixture, PointMass, Posterior, log_likelihood


def test_the_log_likelihood_of_no_occasions_is_zero():
    assert log_likelihood([([], [])], Gamma(1, 2)).fraction() == 0


def test_the_log_likelihood_has_a_closed_form_where_each_household_has():
    value = log_likelihood([([0], [1]), ([0], [1]), ([1], [0])], Gamma(1, 1))
    assert value.sympy() == 2 * sympy.log(sympy.log(2)) - sympy.log(2)
    with pytest.raises(NoExactForm):
        value.fraction()


def test_a_shared_mixture_is_not_given_the_form_of_its_first_class():
    prior = Mixture([Gamma(1, 1), PointMass(0)], ["1/2", "1/2"], shared=True)
    with pytest.raises(NoExactForm):
        log_likelihood([([0], [1])], prior).sympy()


def test_a_point_mass_keeps_its_mean():
    [mean] = Posterior([1, 0], [1, 2], PointMass("0.25")).mean()
    assert (mean.fraction(), mean.digits(1)) == (Fraction(1, 4), "0.2")


def test_a_column_of_zeros_keeps_its_prior():
    posterior = Posterior([0], [[1, 0]], Gamma([1, "1/8"], [1, 2]))
    assert posterior.mean()[0].digits(10) == "1.186569110"
    assert posterior.mean()[1].digits(1) == "0.2"
    assert posterior.cov()[1][1].fraction() == Fraction(1, 32)
