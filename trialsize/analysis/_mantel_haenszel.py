"""Tests on the Mantel-Haenszel numerator, which differ only in its variance.

The pre- and post-stratification variances are those of Shimokawa and Miyaoka (2017), for stratum
sizes that were left to chance.
"""

from collections.abc import Callable

import numpy as np

from trialsize.analysis import _normal
from trialsize.analysis._counts import Counts, Floats, Limits, Significance, divide
from trialsize.analysis._hypothesis import Hypothesis, standardised

NO_INFORMATION = "no stratum has both arms and both outcomes"

Variance = Callable[[Counts, Hypothesis], Floats]


def numerator(counts: Counts) -> Floats:
    """Σ (x - E x), which is also Σ w (p - q) with the Mantel-Haenszel weights."""
    cross = counts.treatment_events * counts.control_n - counts.control_events * counts.treatment_n
    return divide(cross, counts.n).sum(axis=-1)


def _pooled_variance(counts: Counts) -> Floats:
    return divide(counts.events * (counts.n - counts.events), counts.n**2)


def cochran_variance(counts: Counts, _: Hypothesis) -> Floats:
    return (counts.weight * _pooled_variance(counts)).sum(axis=-1)


def cmh_variance(counts: Counts, _: Hypothesis) -> Floats:
    return divide(counts.weight * _pooled_variance(counts) * counts.n, counts.n - 1).sum(axis=-1)


def _random_size_terms(counts: Counts, hypothesis: Hypothesis) -> tuple[Floats, Floats, Floats]:
    """N_T N_C / N times Σ π p(1 - p) and times Σ π (δ - Σ π δ)²; and N_C / N."""
    treated, total = counts.treatment_n.sum(axis=-1), counts.n.sum(axis=-1)
    known = hypothesis.share
    share = divide(counts.n, total[:, None]) if known is None else np.array(known)
    difference = np.where(counts.weight > 0, counts.treatment_rate - counts.control_rate, 0)
    spread = (difference - (share * difference).sum(axis=-1, keepdims=True)) ** 2
    control = divide(total - treated, total)
    scale = np.where(cochran_variance(counts, hypothesis) > 0, treated * control, 0)
    within = (share * _pooled_variance(counts)).sum(axis=-1)
    return scale * within, scale * (share * spread).sum(axis=-1), control


def pre_variance(counts: Counts, hypothesis: Hypothesis) -> Floats:
    """Their (10), with the weights π that the printed sum lacks."""
    within, between, control = _random_size_terms(counts, hypothesis)
    return within + control * between


def post_variance(counts: Counts, hypothesis: Hypothesis) -> Floats:
    """Their (12)."""
    within, between, control = _random_size_terms(counts, hypothesis)
    return within + (control**3 + (1 - control) ** 3) * between


def z_test(variance: Variance, counts: Counts, hypothesis: Hypothesis) -> Significance:
    excess = numerator(counts)
    if hypothesis.continuity:
        excess = np.sign(excess) * np.maximum(np.abs(excess) - 0.5, 0)
    z = standardised(excess, variance(counts, hypothesis))
    return Significance(z, hypothesis.p_value(z), NO_INFORMATION)


def implied_interval(
    variance: Variance, counts: Counts, level: float, hypothesis: Hypothesis
) -> Limits:
    """The risk difference, give or take z times the test's own standard error."""
    weight = counts.weight.sum(axis=-1)
    estimate = divide(numerator(counts), weight, np.nan)
    z = _normal.critical_value((1 - level) / 2)
    reach = z / standardised(weight, variance(counts, hypothesis))
    lower, upper = np.maximum(estimate - reach, -1), np.minimum(estimate + reach, 1)
    return Limits(estimate, lower, upper, NO_INFORMATION)
