"""The battery of integrals beside mpmath, SciPy and Arb, with their wrong answers."""

import gc
import math
import multiprocessing
import statistics
import sys
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import mpmath
import scipy.integrate
import sympy
from flint import acb
from harness import best_time, report

import exactR as xr
from exactR.formulas.balls import ball_of
from exactR.formulas.kernels import NAN, meets_cut
from exactR.formulas.quadrature.continuation import continuation
from exactR.formulas.reading import read
from exactR.number import working_precision

sys.path.append(str(Path(__file__).parent.parent / "tests" / "formulas"))
from battery import CONVERGENT, DIVERGENT

DIGITS = 50
PATIENCE_SECONDS = 8
SLACK = 5  # a peer is right if it loses no more digits than this
SCIPY_DIGITS = 6  # it aims at about 8
BITS = 167  # those of 50 digits


def function_of(text, library):
    """Return the integrand as a peer's user would write it, with its constants computed once."""
    form, x = xr.formula(text).sympy(), sympy.Symbol("x", real=True)
    constants = {q: sympy.Dummy() for q in form.atoms(sympy.Rational) if not q.is_Integer}
    constants.pop(sympy.S.Half, None)
    constants.pop(-sympy.S.Half, None)
    function = sympy.lambdify([x, *constants.values()], form.xreplace(constants), library)
    values = [mpmath.mpf(q.p) / q.q if library == "mpmath" else float(q) for q in constants]
    return lambda at: function(at, *values)


def number(text):
    return mpmath.mpf(text) if "inf" in text else xr.formula(text)().mpf(DIGITS)


def by_mpmath(function, ends):
    """Return the value, and whether mpmath's own estimate of its error passes it."""
    value, error = mpmath.quad(function, ends, error=True)
    return value, error <= mpmath.mpf(10) ** (SLACK - DIGITS) * max(abs(value), 1)


def by_scipy(function, ends):
    """Return the value, and whether SciPy gave no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = scipy.integrate.quad(function, *map(float, ends))[0]
    return value, not caught and math.isfinite(value)


def for_arb(text):
    """Return the integrand as Arb asks for it: with no bound on a ball that is not analytic."""
    ready = continuation(read(text).tree)
    cuts = [cut for listed in ready.cuts.values() for cut in listed if cut.variables]

    def function(x, is_analytic):
        values = ready.program.constants() | dict.fromkeys(ready.program.leaves, x)
        for node, operation in ready.program.steps:
            args = [values[arg] for arg in node.args]
            if node.name in ("abs", "floor"):
                values[node] = getattr(args[0], f"real_{node.name}")(is_analytic)
            elif node.name == "_where":
                sign = args[0].real
                at_kink = NAN if is_analytic else args[1].union(args[2])
                values[node] = args[1] if sign > 0 else args[2] if sign < 0 else at_kink
            else:  # Arb integrates complex functions, so a real part is taken at the end
                values[node] = args[0] if node.name == "re" else operation(*args)
        is_cut = is_analytic and any(meets_cut(values[cut]) for cut in cuts)
        return NAN if is_cut else values[ready.root]

    return function


def by_arb(text, low, high):
    """Return whether Arb encloses an integral over a finite range to 50 digits, and its time."""
    function = for_arb(text)
    with working_precision(BITS + 32):
        ends = [ball_of(read(end).tree) for end in (low, high)]
        options = {"rel_tol": 2.0 ** -(BITS + 8), "abs_tol": 0}
        if acb.integral(function, *ends, **options).real.rel_accuracy_bits() < BITS:
            return "not enclosed", None
        return "enclosed", best_time(lambda: acb.integral(function, *ends, **options), 0.03)


def patiently(judge, *arguments):
    """Return a peer's verdict from a child process, since some calls never end."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(judge, arguments).get(PATIENCE_SECONDS)
        except multiprocessing.TimeoutError:
            return "failed", None


def verdict(method, text, library, ends, truth, digits):
    """Return a peer's verdict and time. `truth` is None for a divergent integral."""
    outcome = []
    try:
        function = function_of(text, library)
        method(function, ends)  # computes its nodes for this range, which are not timed
        seconds = best_time(lambda: outcome.append(method(function, ends)), 0.03)
    except (ArithmeticError, ValueError, TypeError, NameError, MemoryError, xr.NoExactForm):
        return "failed", None
    value, is_confident = outcome[0]
    if truth is not None and abs(value - truth) <= mpmath.mpf(10) ** -digits * abs(truth):
        return "right", seconds
    return "wrong in silence" if is_confident else "wrong, with a warning", seconds


def ours(text, low, high):
    return xr.integral(text, {"x": (low, high)}).digits(DIGITS)


def main():
    mpmath.mp.dps = DIGITS
    for ends in ([0, 1], [0, mpmath.inf], [-mpmath.inf, mpmath.inf]):
        mpmath.quad(
            lambda x: mpmath.sin(1000 * x), ends
        )  # fills its store of nodes for the children
    counts, times = defaultdict(Counter), defaultdict(list)
    rows = CONVERGENT + [("divergent", text, low, high, None) for text, low, high, _ in DIVERGENT]
    for kind, text, low, high, value in rows:
        gc.freeze()  # or each timing waits for a sweep through all of sympy
        ends, truth = [number(low), number(high)], value and number(value)
        group = "convergent" if value else "divergent"
        outcome, seconds = patiently(
            verdict, by_mpmath, text, "mpmath", ends, truth, DIGITS - SLACK
        )
        counts["mpmath", group][outcome] += 1
        counts["SciPy", group][verdict(by_scipy, text, "scipy", ends, truth, SCIPY_DIGITS)[0]] += 1
        try:
            is_right = ours(text, low, high) == xr.formula(value)().digits(DIGITS)
            counts["exactR", group]["right" if is_right else "WRONG"] += 1
        except xr.InputError:
            counts["exactR", group]["refused"] += 1
        if not value:
            continue
        own = best_time(lambda t=text, a=low, b=high: ours(t, a, b), 0.03)
        labels = (kind, "all", *["those that it gets right"] * (outcome == "right"))
        for label in labels if seconds else ():
            times[f"mpmath.quad: {label}"].append((own, seconds))
        is_finite = "inf" not in low + high
        outcome, seconds = patiently(by_arb, text, low, high) if is_finite else ("infinite", None)
        counts["Arb", group][outcome] += 1
        if seconds:
            times["Arb: those that it encloses"].append((own, seconds))
    for (name, group), count in sorted(counts.items(), key=lambda item: item[0][::-1]):
        print(f"{name}, {group}: " + ", ".join(f"{n} {what}" for what, n in count.most_common()))
    for label, pairs in times.items():
        medians = map(statistics.median, zip(*pairs, strict=True))
        case = f"Median at {DIGITS} digits against {label} ({len(pairs)})"
        report(case, *medians, target=1 if label == "mpmath.quad: all" else None)


if __name__ == "__main__":
    main()
