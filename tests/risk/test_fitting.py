import numpy as np
import pytest
from scipy import optimize, stats

from risk import fitting

LEVELS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])


def test_exact_capacities_give_the_mean_and_deviation_of_their_logarithms():
    values = np.exp(np.random.default_rng(0).normal(-0.3, 0.4, 30))
    fit = fitting.fit_collapse(fitting.from_capacities(values, np.ones(30, bool)))
    logs = np.log(values)
    assert (fit.best.median, fit.best.beta) == pytest.approx((np.exp(logs.mean()), logs.std()), rel=1e-5)
    # The profile likelihood of a normal mean has a closed form.
    reach = logs.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.9, 1) / 30))
    assert np.log(fit.bounds(lambda each: each.median)) == pytest.approx(
        logs.mean() + np.array([-reach, reach]), abs=2e-4
    )


def test_records_that_never_collapsed_count_as_scipy_counts_them():
    values = np.exp(np.random.default_rng(1).normal(0, 0.5, 44))
    fit = fitting.fit_collapse(fitting.from_capacities(np.minimum(values, 1.1), values < 1.1))
    mean, sigma = stats.norm.fit(stats.CensoredData.right_censored(np.log(np.minimum(values, 1.1)), values >= 1.1))
    assert (fit.best.median, fit.best.beta) == pytest.approx((np.exp(mean), sigma), rel=1e-3)


def test_stripes_maximise_the_binomial_likelihood():
    collapses = np.array([0, 3, 9, 13, 18])

    def misfit(guess):
        return -stats.binom.logpmf(collapses, 20, stats.norm.cdf(np.log(LEVELS / guess[0]) / guess[1])).sum()

    best = fitting.fit_collapse(fitting.from_stripes(LEVELS, np.full(5, 20), collapses)).best
    expected = optimize.minimize(misfit, [0.6, 0.4], method="Nelder-Mead", tol=1e-9).x
    assert (best.median, best.beta) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_bounds_cover_the_truth_nine_times_in_ten():
    generator, covered = np.random.default_rng(2), 0
    for _ in range(150):
        collapses = generator.binomial(40, stats.norm.cdf(np.log(LEVELS / 0.7) / 0.45))
        low, high = fitting.fit_collapse(fitting.from_stripes(LEVELS, np.full(5, 40), collapses)).bounds(
            lambda f: f.median
        )
        covered += low < 0.7 < high
    assert stats.binomtest(covered, 150, 0.9).pvalue > 0.01


def test_a_record_that_stands_again_keeps_its_first_collapse():
    found = fitting.from_ida(
        np.array(list("aaaab")), np.array([0.4, 0.1, 0.3, 0.2, 0.5]), np.array([1, 0, 0, 1, 0], bool)
    )
    assert (found.survived.tolist(), found.collapsed.tolist()) == ([0.1, 0.5], [0.2, np.inf])


@pytest.mark.parametrize(
    ("collapses", "message"),
    [
        ([0, 0, 0, 0, 0], "0 of 100 collapsed"),
        ([20] * 5, "every analysis collapsed"),
        ([0, 0, 20, 20, 20], "cannot be estimated"),
        ([0, 0, 7, 20, 20], "cannot be estimated"),
        ([15, 12, 9, 6, 3], "does not clearly increase"),
        ([10, 9, 11, 10, 11], "does not clearly increase"),
        ([20, 0, 0, 0, 0], "does not clearly increase"),
    ],
)
def test_stripes_that_determine_no_fragility_are_refused(collapses, message):
    with pytest.raises(ValueError, match=message):
        fitting.fit_collapse(fitting.from_stripes(LEVELS, np.full(5, 20), np.array(collapses)))


def test_the_regression_recovers_simulated_demand():
    generator = np.random.default_rng(3)
    levels = generator.uniform(0.05, 1, 5000)
    fit = fitting.fit_demand(levels, np.exp(-3.6 + 1.05 * np.log(levels) + generator.normal(0, 0.3, 5000)))
    assert (fit.demand.a, fit.demand.b, fit.sigma) == pytest.approx((-3.6, 1.05, 0.3), abs=0.02)
    with pytest.raises(ValueError, match="at 1 levels"):
        fitting.fit_demand(np.full(9, 0.2), levels[:9])
