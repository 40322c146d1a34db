"""Bounds on the special functions' derivatives, for irrational.py (docs/proofs/irrational.md).

Each public function's slope has its arguments. Where Euler's integral converges, the bound is on
the derivatives of the logarithm. Elsewhere it is Cauchy's estimate, from a majorant of the series
on discs around the arguments. Evaluating on the discs instead would fail at large parameters.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import acb, arb, ctx
from gmpy2 import mpq

from ..number import InputError, to_mpq
from ..number.inputs import show, whole
from .irrational import Real, Slope, Tie
from .series import as_ball, ending, require_no_pole

_CONSTANT = Slope(arb(0), True)
_WIDEST_DISC = 2.0**-10  # proved: Lemma 24.5 needs at most 1/4


def _total(*terms: Real | int) -> Real:
    """Add numbers, exactly if they are all rational."""
    if any(isinstance(term, arb) for term in terms):
        return sum(map(as_ball, terms), arb(0))
    return mpq(sum(terms))


def shown(x: Real) -> str:
    """Write an argument for a message."""
    return f"about {x.str(6, radius=False)}" if isinstance(x, arb) else show(x)


def positive(x: Real, name: str) -> arb:
    """Return a ball for a number that must be positive."""
    if x <= 0:
        raise InputError(f"{name} must be positive, not {shown(x)}")
    if not x > 0:
        raise Tie(f"{name} is positive")
    return as_ball(x)


def require_not_whole(x: Real, name: str) -> None:
    """Raise `Tie` for an irrational argument that may be an integer."""
    if isinstance(x, arb) and x.contains_integer():
        raise Tie(f"{name} is a whole number")


def _inside_unit(x: Real, name: str) -> tuple[arb, arb]:
    """Return x and 1 - x, which must both be positive."""
    if x < 0 or x > 1:
        raise InputError(f"{name} must lie from 0 to 1, not at {shown(x)}")
    return positive(x, name), positive(_total(1, -x), f"1 - {name}")


def is_one_of(x: Real, *values: int) -> bool:
    """Tell whether x is a rational argument with one of these values."""
    return isinstance(x, mpq) and x in values


def _least(balls: Iterable[arb]) -> arb:
    """Return a number below all of these balls."""
    return min(ball.lower() for ball in balls)


def euler_slope(
    b: Sequence[arb],
    columns: Sequence[tuple[Iterable[arb], Real]] = (),
    decay: arb | None = None,
    spread: arb | int = 0,
) -> arb:
    """Bound the derivatives of ln ∫ Π u_i^(b_i - 1) Π_j (g_j·u)^c_j du, and of ln R, in b, G and c.

    `columns` has each column's positive entries, and its exponent. If any has zeros, `decay` is at
    most each b_i and each f(S) of Lemma 8.2. A further factor between e^±`spread` is allowed for.
    """
    entries = [arb(1), *(g for column, _ in columns for g in column)]
    log_entry, log_cells = max(g.log().abs_upper() for g in entries), arb(len(b)).log()
    mass = sum((abs(as_ball(c)) for _, c in columns), arb(0))
    # Lemma 24.2: E(-ln min u_i) <= ln I + (4K + 2I) / ω.
    K = mass * (log_entry + 2 * log_cells) + sum(b) * log_cells + spread
    depth = log_cells + (4 * K + 2 * len(b)) / (_least(b) if decay is None else decay)
    return depth + log_entry + mass / _least(entries)


def betainc(a: Real, b: Real, x: Real) -> Slope:
    """Bound the slope of the incomplete Beta function."""
    shapes = positive(a, "a"), positive(b, "b")
    return _CONSTANT if is_one_of(x, 0, 1) else _lower_tail(*shapes, *_inside_unit(x, "x"))


def betaincc(a: Real, b: Real, x: Real) -> Slope:
    """Bound the slope of its complement."""
    shapes = positive(b, "b"), positive(a, "a")
    return _CONSTANT if is_one_of(x, 0, 1) else _lower_tail(*shapes, *_inside_unit(x, "x")[::-1])


def _lower_tail(a: arb, b: arb, x: arb, rest: arb) -> Slope:
    return Slope(_incomplete_beta_slope(a, b, x, rest) + euler_slope([a, b]), True)


def _incomplete_beta_slope(a: arb, b: arb, x: arb, rest: arb) -> arb:
    """Bound the derivatives of ln ∫_0^x y^(a-1) (1 - y)^(b-1) dy, where `rest` is 1 - x."""
    # Lemma 24.3: the integral is x^a ∫_0^1 u^(a-1) (1 - xu)^(b-1) du.
    return euler_slope([a, arb(1)], [([rest], b - 1)]) + abs(x.log()) + a / x


def psi(q: Real, s: Real, t: Real) -> Slope:
    """Bound the slope of Hill's ψ."""
    first = positive(_total(s, 1), "s + 1")
    if is_one_of(q, 0):
        return _CONSTANT
    return Slope(_incomplete_beta_slope(first, -as_ball(t), *_inside_unit(q, "q")), True)


def hill_f(A: Real, B: Real, C: Real, q1: Real, q2: Real) -> Slope:
    """Bound the slope of Hill's f."""
    shapes = [positive(_total(A, 1), "A + 1"), positive(_total(B, 1), "B + 1")]
    columns, decays = [], list(shapes)
    for q, name, exponent, label in ((q1, "q1", B, "B"), (q2, "q2", A, "A")):
        if is_one_of(q, 1):
            decays.append(positive(_total(exponent, 1, -C), f"with {name} = 1, {label} - C + 1"))
        columns.append(([] if is_one_of(q, 0, 1) else [_inside_unit(q, name)[1]], C))
    return Slope(2 * euler_slope(shapes, columns, _least(decays)), True)  # Lemma 24.3


def betaincinv(a: Real, b: Real, p: Real) -> Slope:
    """Bound the slope of a quantile of the Beta law."""
    deviation = 2 + 1 / positive(a, "a") + 1 / positive(b, "b")
    if is_one_of(p, 0, 1):
        return _CONSTANT
    # Lemma 24.3: at most 4σ (1 + σ) / min(p, 1 - p).
    return Slope(4 * deviation * (1 + deviation) / _least(_inside_unit(p, "p")), True)


def dirichlet_multinomial_logpmf(x: Sequence[Real], alpha: Sequence[Real]) -> Slope:
    """Bound the slope of the Dirichlet-multinomial's log probability."""
    draws = 0
    for i, count in enumerate(x):
        require_not_whole(count, f"x[{i}]")
        if isinstance(count, arb):
            raise InputError(f"x[{i}] must be a whole number, not {shown(count)}")
        draws += whole(count, f"x[{i}]")
    shapes = [positive(shape, f"alpha[{i}]") for i, shape in enumerate(alpha)]
    return Slope(draws / _least(shapes), False)  # Lemma 24.3


def elliptic(x: Real, y: Real, z: Real) -> Slope:
    """Bound the slope of R_F, R_D or R_G."""
    return _elliptic(x=x, y=y, z=z)


def elliprc(x: Real, y: Real) -> Slope:
    """Bound the slope of R_C, also of its principal value."""
    return _elliptic(x=x, y=-y if y < 0 else y)


def elliprj(x: Real, y: Real, z: Real, p: Real) -> Slope:
    """Bound the slope of R_J, also of its principal value."""
    if not p < 0:
        return _elliptic(x=x, y=y, z=z, p=p)
    # Lemma 24.4: a principal value's derivatives are at most 4 m^(-5/2).
    return Slope(4 * _least_argument(x=x, y=y, z=z, p=-p) ** -2.5, False)


def _elliptic(**arguments: Real) -> Slope:
    return Slope(2 / _least_argument(**arguments), True)  # Lemma 24.4


def _least_argument(**arguments: Real) -> arb:
    return _least(positive(x, name) for name, x in arguments.items() if not is_one_of(x, 0))


class _Majorant(NamedTuple):
    """|f| <= e^log_size wherever each irrational argument is within `radius` of its ball."""

    log_size: arb
    radius: arb

    def slope(self) -> Slope:
        # Lemma 24.5: by Cauchy's estimate each derivative is at most the size over the radius.
        return Slope(self.log_size.upper().exp() / self.radius, False)


class _Factor(NamedTuple):
    """The factor (1 - xt)^-b of Euler's integral for F_D, with the user's name for x."""

    b: Real
    x: Real
    name: str


def hyp1f1(a: Real, b: Real, x: Real) -> Slope:
    """Bound the slope of ₁F₁."""
    size, difference = abs(as_ball(x)) + 1, _total(b, -a)
    if a > 0 and difference > 0:  # Lemma 24.3
        return Slope(2 * euler_slope([as_ball(a), as_ball(difference)], spread=size) + 1, True)
    if (degree := ending(a)) is not None:
        distance = _distance_to_poles("hyp1f1", "b", b, degree)
        return _polynomial(a, b, distance, degree, arb(0), size).slope()
    if ending(b) is not None:
        require_not_whole(a, "a")
    distance = _distance_to_poles("hyp1f1", "b", b, None)
    # Lemma 24.5: for x < 0 Kummer's transformation takes out the factor e^|x|.
    top, growth = (difference, arb(4)) if x < 0 else (a, size + 1)
    log_size = _log_ratios(top, b, distance, 1 / (2 * size + 4)) + growth
    return _Majorant(log_size, _least([distance / 2, arb(_WIDEST_DISC)])).slope()


def hyp2f1(a: Real, b: Real, c: Real, z: Real) -> Slope:
    """Bound the slope of ₂F₁, which is symmetric in a and b."""
    if z > 1:
        is_simpler_swapped = ending(_total(c, -b)) is not None
    else:
        is_simpler_swapped = _has_euler_integral(b, c) and not _has_euler_integral(a, c)
    if is_simpler_swapped:
        a, b = b, a
    return _lauricella("hyp2f1", a, c, [_Factor(b, z, "z")])


def appell_f1(a: Real, b1: Real, b2: Real, c: Real, x: Real, y: Real) -> Slope:
    """Bound the slope of F₁."""
    return _lauricella("appell_f1", a, c, [_Factor(b1, x, "x"), _Factor(b2, y, "y")])


def lauricella_fd(a: Real, bs: Sequence[Real], c: Real, xs: Sequence[Real]) -> Slope:
    """Bound the slope of F_D."""
    if len(bs) != len(xs):
        raise InputError(f"bs has {len(bs)} entries but xs has {len(xs)}: they must match")
    factors = [_Factor(b, x, f"xs[{i}]") for i, (b, x) in enumerate(zip(bs, xs, strict=True))]
    return _lauricella("lauricella_fd", a, c, factors)


def _lauricella(name: str, a: Real, c: Real, factors: list[_Factor]) -> Slope:
    factors = [f for f in factors if not (is_one_of(f.b, 0) or is_one_of(f.x, 0))]
    if is_one_of(a, 0) or not factors:
        return _CONSTANT
    if _has_euler_integral(a, c) and all(f.x < 1 for f in factors):  # Lemma 24.3
        columns = [([as_ball(_total(1, -f.x))], f.b) for f in factors]
        return Slope(2 * euler_slope([as_ball(a), as_ball(_total(c, -a))], columns), True)
    return _lauricella_majorant(name, a, c, factors).slope()


def _has_euler_integral(a: Real, c: Real) -> bool:
    return bool(a > 0 and _total(c, -a) > 0)


def _lauricella_majorant(name: str, a: Real, c: Real, factors: list[_Factor]) -> _Majorant:
    singular = [f for f in factors if ending(f.b) is None]
    degree = ending(a)
    if not singular:
        in_factors = sum(ending(f.b) or 0 for f in factors)
        degree = in_factors if degree is None else min(degree, in_factors)
    if degree is None and (ending(c) is not None or any(f.x > 1 for f in singular)):
        # This would be a pole, or on the cut, unless an argument were whole.
        for label, parameter in (("a", a), *((f"the b of {f.name}", f.b) for f in singular)):
            require_not_whole(parameter, label)
    distance = _distance_to_poles(name, "c", c, degree)
    if degree is not None:
        size = max(as_ball(f.x).abs_upper() for f in factors) + 1
        return _polynomial(a, c, distance, degree, _mass(factors), size)
    if any(f.x > 1 for f in singular):
        return _past_the_cut(name, a, c, distance, factors)
    if any(is_one_of(f.x, 1) for f in singular):
        return _at_one(name, a, c, distance, factors)
    gaps = [arb(1), *(positive(_total(1, -f.x), f"1 - {f.name}") for f in singular)]
    # Lemma 24.5: dividing each 1 - x by the largest brings the variables between 0 and 1.
    largest = max(gap.upper() for gap in gaps)
    gap, mass = _least(gaps) / largest, _mass(singular)
    if largest > 1:
        mass += abs(as_ball(_total(c, *(-f.b for f in factors)))) + len(factors) + 1
    log_size = (abs(as_ball(a)) + 1) * largest.log() + mass * (4 / gap).log()
    for f in factors:
        if (power := ending(f.b)) is not None:
            log_size += power * (7 + 2 * abs(as_ball(f.x))).log()
    radius = _least([distance / 2, _least(gaps) / 2, arb(_WIDEST_DISC)])
    return _Majorant(log_size + _log_ratios(a, c, distance, gap / 8), radius)


def _at_one(name: str, a: Real, c: Real, distance: arb, factors: list[_Factor]) -> _Majorant:
    """Take out the variables that are 1, by Gauss's sum (Lemma 5.5)."""
    rest = [f for f in factors if not is_one_of(f.x, 1)]
    lowered = _total(c, *(-f.b for f in factors if is_one_of(f.x, 1)))
    slack = positive(_total(lowered, -a), "c - a - b, where a variable is 1,")
    inner = _Majorant(arb(0), arb(_WIDEST_DISC))
    if rest and ending(lowered) is not None:
        raise InputError(
            f"{name} takes irrational arguments beside a variable that is 1 only if c - b is not "
            "0, -1, -2, ... for that variable's b"
        )
    if rest:
        inner = _lauricella_majorant(name, a, lowered, rest)
    # How far a sum of the arguments may move. Arb's Gamma is NaN on some balls that are not tiny.
    reach = _least([inner.radius, distance / 4, slack / 4, arb((1, -ctx.prec // 4))])

    def disc(x: Real) -> acb:
        return acb(as_ball(x) + arb(0, reach), arb(0, reach))

    front = disc(c).gamma() * disc(slack).gamma()
    front *= disc(_total(c, -a)).rgamma() * disc(lowered).rgamma()
    return _Majorant(inner.log_size + front.abs_upper().log(), reach / (len(factors) + 2))


def _past_the_cut(name: str, a: Real, c: Real, distance: arb, factors: list[_Factor]) -> _Majorant:
    """Bound F_D where Pfaff's transformation ends the series and leaves it real (Lemma 5.6)."""
    past = [f for f in factors if f.x > 1]
    require_not_whole(_total(c, -a), "c - a")
    degree, phase = ending(_total(c, -a)), _total(*(f.b for f in past))
    if len(factors) == 1:
        require_not_whole(_total(c, -factors[0].b), "c - b")
    if degree is not None:
        require_not_whole(phase, "the sum of b over the variables above 1")
    if degree is None or isinstance(phase, arb) or phase.denominator != 1:
        raise InputError(
            f"{past[0].name} is {shown(past[0].x)}, which is on the branch cut of {name}. The "
            "value there is real only for special parameters, and these are not known to be such: "
            f"{past[0].name} must be below 1"
        )
    gaps = [positive(abs(_total(1, -f.x)), f"|1 - {f.name}|") for f in factors]
    inner = _polynomial(mpq(-degree), c, distance, degree, _mass(factors), 1 + 2 / _least(gaps))
    # Lemma 24.5: the factor in front is Π (1 - x)^-b.
    log_front = _mass(factors) * (max(gap.log().abs_upper() for gap in gaps) + 5)
    return _Majorant(inner.log_size + log_front, _least([inner.radius, _least(gaps) / 2]))


def _polynomial(a: Real, c: Real, distance: arb, degree: int, mass: arb, size: arb) -> _Majorant:
    """Bound a series that ends, whose variables are at most `size` and whose b's add to `mass`."""
    # Lemma 24.5: the m-th term is at most Λ(1/2) 2^mass (8 size)^m.
    log_size = _log_ratios(a, c, distance, arb(0.5)) + mass + degree * (2 + 16 * size).log()
    return _Majorant(log_size, _least([distance / 2, arb(_WIDEST_DISC)]))


def _mass(factors: Sequence[_Factor]) -> arb:
    return sum((abs(as_ball(f.b)) + 1 for f in factors), arb(0))


def _log_ratios(a: Real, c: Real, distance: arb, margin: arb) -> arb:
    """Return ln Λ, where |(a)_m / (c)_m| <= Λ (1 - margin)^(-2m) on the discs."""
    # Lemma 24.5: Λ = (1 + 2Δ/d)² margin^(-4Δ - 2), with Δ = max(|a| - c, 0) + 3.
    excess = (abs(as_ball(a)) - as_ball(c)).max(arb(0)) + 3
    return 2 * (2 * excess / distance).log1p() - (4 * excess + 2) * margin.log()


def _distance_to_poles(function: str, name: str, c: Real, degree: int | None) -> arb:
    """Bound, by at most 1, how near c comes to a zero of the (c)_m that the series divides by."""
    require_no_pole(function, name, c, degree)
    if degree == 0:
        return arb(1)
    nearest = max(round(-to_mpq(c.mid()) if isinstance(c, arb) else -c), 0)
    poles = {max(nearest - 1, 0), nearest, nearest + 1}
    distances = [as_ball(_total(c, k if degree is None else min(k, degree - 1))) for k in poles]
    if any(distance.contains(0) for distance in distances):
        raise Tie(f"{name} is one of the poles 0, -1, -2, ...")
    return _least([arb(1), *map(abs, distances)])
