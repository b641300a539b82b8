"""The intervals against scipy, closed forms and their own definitions."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import xlogy

from beetle.studies.comparison.paired import Difference, of_means, of_rates

Z = stats.norm.ppf(0.975)


def rates(gained, lost, count):
    same = [(True, True)] * (count - gained - lost)
    return of_rates([(False, True)] * gained + [(True, False)] * lost + same)


@pytest.mark.parametrize("count", [2, 5, 300])
def test_means_agree_with_scipy(count):
    random = np.random.default_rng(count)
    baseline = random.lognormal(size=count)
    other = baseline + random.normal(0.02, 0.1, count)
    found = of_means(list(zip(baseline.tolist(), other.tolist(), strict=True)))
    test = stats.ttest_rel(other, baseline)
    assert found.interval == pytest.approx(test.confidence_interval(0.95))
    assert found.p == pytest.approx(test.pvalue)
    assert (found.baseline, found.other) == pytest.approx((baseline.mean(), other.mean()))


def test_too_few_or_equal_pairs_give_no_figure_that_they_cannot():
    assert of_means([]) == of_rates([]) == Difference(0)
    assert of_means([(1.0, 3.0)]) == Difference(1, 1.0, 3.0, 2.0, None, None)
    assert of_means([(1.0, 1.0), (2.0, 2.0)]) == Difference(2, 1.5, 1.5, 0.0, (0.0, 0.0), None)


@pytest.mark.parametrize("count", [1, 20, 100_000])
def test_rates_at_the_extremes_have_closed_forms(count):
    half = Z**2 / (count + Z**2)
    assert rates(0, 0, count).interval == pytest.approx((-half, half))
    assert rates(count, 0, count).interval == pytest.approx((1 - 2 * half, 1))
    assert rates(0, count, count).interval == pytest.approx((-1, 2 * half - 1))


@pytest.mark.parametrize(
    ("gained", "lost", "count"), [(12, 2, 50), (0, 3, 10), (4, 4, 8), (1, 0, 30)]
)
def test_at_each_end_of_a_rates_interval_the_score_test_just_rejects(gained, lost, count):
    """The constrained estimate is found here by a numerical search of the likelihood."""
    found = rates(gained, lost, count)
    assert found.p == pytest.approx(stats.binomtest(gained, gained + lost).pvalue)
    assert found.difference == pytest.approx(found.other - found.baseline)
    for delta, side in zip(found.interval, (1, -1), strict=True):

        def unlikelihood(q, delta=delta):
            counts = gained, lost, count - gained - lost
            return -xlogy(counts, (q + delta, q, 1 - 2 * q - delta)).sum()

        bounds = max(0, -delta), (1 - delta) / 2
        q = optimize.minimize_scalar(unlikelihood, bounds=bounds, options={"xatol": 1e-10}).x
        score = (gained - lost - count * delta) / np.sqrt(count * (2 * q + delta - delta**2))
        assert score == pytest.approx(side * Z, rel=1e-5)


@pytest.mark.parametrize(("gain", "loss"), [(0.1, 0.1), (0.3, 0.05), (0.02, 0.15)])
def test_the_interval_of_a_rate_holds_the_truth_about_19_times_in_20(gain, loss):
    count, covered = 30, 0.0
    for gained in range(count + 1):
        for lost in range(count + 1 - gained):
            low, high = rates(gained, lost, count).interval
            cells = gained, lost, count - gained - lost
            chance = stats.multinomial.pmf(cells, count, (gain, loss, 1 - gain - loss))
            covered += chance * (low <= gain - loss <= high)
    assert 0.93 < covered < 0.98
