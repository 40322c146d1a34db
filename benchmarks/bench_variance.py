"""Hill's f beside mpmath, and the growth of its cost with the number of observations."""

import pickle

import mpmath
from harness import best_time, report, report_growth

import exactR as xr

DIGITS = 50


def example_2():
    return xr.VarianceComponents(20, 10, 190, 180, lam_alpha=8, c_alpha=10)


def our_f(digits=DIGITS):
    model = example_2()
    return xr.hill_f(*model.exponents, model.q1, model.q2).digits(digits)


def by_quad(A, B, C, q1, q2):
    return mpmath.quad(
        lambda x: x**A * (1 - x) ** B / ((1 - q1 * x) * (1 - q2 * (1 - x))) ** C, [0, 1]
    )


def by_appell(A, B, C, q1, q2):
    appell = mpmath.appellf1(A + 1, C, C, A + B + 2, q1, -q2 / (1 - q2))
    return mpmath.beta(A + 1, B + 1) * appell / (1 - q2) ** C


def right_digits(value):
    with mpmath.workdps(2 * DIGITS):
        error = abs(mpmath.mpf(value) / mpmath.mpf(our_f(2 * DIGITS)) - 1)
        return min(int(-mpmath.log10(error / 5)), DIGITS)


def beside_mpmath():
    model = example_2()
    arguments = [xr.Certified(x).mpf(DIGITS) for x in (*model.exponents, model.q1, model.q2)]
    ours = best_time(our_f)
    for name, peer, target in (("quad", by_quad, 5), ("appellf1", by_appell, 300)):
        values = []
        with mpmath.workdps(DIGITS):
            theirs = best_time(lambda peer=peer, values=values: values.append(peer(*arguments)))
        remark = f"digits right: {right_digits(our_f())} against {right_digits(values[0])}"
        report(f"f in Hill's Example 2, against mpmath.{name}", ours, theirs, target, remark)


def growth():
    def shrinkage(*sizes_and_sums):
        model = xr.VarianceComponents(*sizes_and_sums, lam_alpha=8, c_alpha=10)
        return model.shrinkage().digits(DIGITS)

    small = best_time(lambda: shrinkage(20, 10, 190, 180))
    large = best_time(lambda: shrinkage(1000, 100, 2500, 99000))
    report_growth("E(theta) from 100,000 observations, against 200", large, small, 10)


def unequal_groups():
    def between(groups):
        rows = [[(i + j * j) % 11 + i % 5 for j in range(1 + i % 10)] for i in range(groups)]
        model = xr.VarianceComponents.from_groups(rows, lam_alpha=8, c_alpha=10)
        unasked = pickle.dumps(model.between_variance())
        return best_time(lambda: pickle.loads(unasked).digits(DIGITS))

    report_growth(
        "The variance between 1,000 groups of 1 to 10, against 10", between(1000), between(10)
    )


def main():
    beside_mpmath()
    growth()
    unequal_groups()


if __name__ == "__main__":
    main()
