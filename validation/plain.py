"""The benchmark's baseline: power of the one-sided exact test in scalar Numba on one thread.

A stratum is a list of states, one for each set of margins. Each half of the strata is convolved
once, and a pair of half-states then costs one pass over a short window. The least likely states
and pairs are dropped: what is kept gives the lower bound, and what is dropped widens it to the
upper bound. A higher rate is better. Nothing is imported from trialsize.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import gammaln

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

NEGLIGIBLE = 1e-14  # a conditional probability below this lies outside a state's window
TIE = 1e-10  # a p-value this close to alpha, relatively, is taken to equal it


class States(NamedTuple):
    """Row i covers ``width[i]`` consecutive values of the treated events; rows fall in mass."""

    null: Floats  # P(x | margins) under the null hypothesis
    joint: Floats  # P(x and margins) under the design
    width: Integers
    mass: Floats  # P(margins)


def log_choose(n: int | Integers, k: Integers) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def binomial(n: int, rate: float) -> Floats:
    k = np.arange(n + 1)
    return np.exp(log_choose(n, k) + k * np.log(rate) + (n - k) * np.log1p(-rate))


def likeliest(mass: Floats, budget: float) -> Integers:
    """Indices by falling mass, without the last ones, whose mass sums to at most ``budget``."""
    rising = np.argsort(mass)
    return rising[np.searchsorted(np.cumsum(mass[rising]), budget, side="right") :][::-1]


@njit(cache=True)
def shift_to_windows(null: Floats, joint: Floats) -> Integers:
    """Moves each row's window to its start, zeroes the rest, and returns the widths."""
    width = np.zeros(len(null), np.int64)
    for i in range(len(null)):
        least = NEGLIGIBLE * joint[i].sum()
        start, stop = 0, null.shape[1]
        while null[i, start] < NEGLIGIBLE and joint[i, start] <= least:
            start += 1
        while null[i, stop - 1] < NEGLIGIBLE and joint[i, stop - 1] <= least:
            stop -= 1
        width[i] = stop - start
        for x in range(null.shape[1]):
            null[i, x] = null[i, start + x] if x < width[i] else 0.0
            joint[i, x] = joint[i, start + x] if x < width[i] else 0.0
    return width


def windowed(null: Floats, joint: Floats) -> States:
    width = shift_to_windows(null, joint)
    null, joint = (np.ascontiguousarray(rows[:, : width.max(initial=1)]) for rows in (null, joint))
    return States(null, joint, width, joint.sum(axis=1))


def stratum(n: int, chance_of_m: Floats, p: float, q: float, budget: float) -> States:
    """The states (m, z) of n patients, less a mass of at most ``budget``."""
    arms = likeliest(chance_of_m, budget / 2)
    treated = [chance_of_m[m] * binomial(m, p) for m in arms]
    control = [binomial(n - m, q) for m in arms]
    mass = np.concatenate([np.convolve(*pair) for pair in zip(treated, control, strict=True)])
    arm, z = np.divmod(likeliest(mass, budget / 2), n + 1)
    null, joint = np.zeros((2, len(z), arms.max() + 1))
    for k, m in enumerate(arms):
        rows, x = np.flatnonzero(arm == k), np.arange(m + 1)
        y = z[rows, None] - x
        possible, y = (y >= 0) & (y <= n - m), np.clip(y, 0, n - m)
        ways = log_choose(m, x) + log_choose(n - m, np.arange(n - m + 1))[y]
        log_null = np.where(possible, ways - log_choose(n, z[rows, None]), -np.inf)
        null[rows, : m + 1] = np.exp(log_null)
        joint[rows, : m + 1] = possible * treated[k] * control[k][y]
    return windowed(null, joint)


@njit(cache=True)
def convolve_rows(
    a: States, b: States, rows_a: Integers, rows_b: Integers
) -> tuple[Floats, Floats]:
    shape = len(rows_a), a.null.shape[1] + b.null.shape[1] - 1
    null, joint = np.zeros(shape), np.zeros(shape)
    for row in range(len(rows_a)):
        i, j = rows_a[row], rows_b[row]
        for x in range(a.width[i]):
            for y in range(b.width[j]):
                null[row, x + y] += a.null[i, x] * b.null[j, y]
                joint[row, x + y] += a.joint[i, x] * b.joint[j, y]
    return null, joint


def merged(strata: Sequence[States], budget: float) -> States:
    """The states of the strata's sum, less a mass of at most ``budget`` for each stratum."""
    total = windowed(np.ones((1, 1)), np.ones((1, 1)))
    for part in strata:
        kept = likeliest(np.outer(total.mass, part.mass).ravel(), budget)
        total = windowed(*convolve_rows(total, part, *np.divmod(kept, len(part.mass))))
    return total


def partners(a: States, b: States, budget: float) -> Integers:
    """How many states of b each state of a meets, if pairs of mass ``budget`` may be dropped."""
    beyond = np.append(np.cumsum(b.mass[::-1])[::-1], 0.0)
    low, high = -100.0, 0.0  # logarithm of the least mass of a pair that is kept
    counts = np.full(len(a.mass), len(b.mass))
    while high - low > 0.01:
        middle = (low + high) / 2
        fewer = np.searchsorted(-b.mass, -np.exp(middle) / a.mass)
        if a.mass @ beyond[fewer] <= budget:
            low, counts = middle, fewer
        else:
            high = middle
    return counts


def moments(states: States) -> Floats:
    """The null mean and variance of each state."""
    x = np.arange(states.null.shape[1])
    mean = states.null @ x
    return np.column_stack([mean, np.maximum(states.null @ x**2 - mean**2, 0)])


def upper_tails(rows: Floats) -> Floats:
    """Column c is the sum from c on; the last column is 0."""
    return np.pad(np.cumsum(rows[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))


@njit(cache=True)
def sum_over_pairs(
    a: States,
    b_tails: States,
    moments_a: Floats,
    moments_b: Floats,
    counts: Integers,
    alpha: float,
    quantile: float,
) -> float:
    last = b_tails.null.shape[1] - 1
    total = 0.0
    for i in range(len(counts)):
        row_total = 0.0
        for j in range(counts[i]):
            sd = np.sqrt(moments_a[i, 1] + moments_b[j, 1])
            c = int(moments_a[i, 0] + moments_b[j, 0] + quantile * sd + 1.5)
            direction = 0
            while True:
                p_value = p_value_before = power = 0.0
                here = min(max(c, 0), last)
                for x in range(a.width[i]):
                    before = min(max(c - x - 1, 0), last)
                    p_value += a.null[i, x] * b_tails.null[j, here]
                    p_value_before += a.null[i, x] * b_tails.null[j, before]
                    power += a.joint[i, x] * b_tails.joint[j, here]
                    here = before
                if p_value > alpha:
                    direction = 1
                elif p_value_before <= alpha and direction <= 0:
                    direction = -1
                else:
                    break
                c += direction
            row_total += power
        total += row_total
    return total


def meet(a: States, b: States, alpha: float, budget: float) -> tuple[float, float]:
    """The probability of rejection within the pairs that are kept, and those pairs' mass."""
    if a.width.mean() > b.width.mean():
        a, b = b, a
    counts = partners(a, b, budget)
    b_tails = b._replace(null=upper_tails(b.null), joint=upper_tails(b.joint))
    quantile = -NormalDist().inv_cdf(alpha)
    power = sum_over_pairs(a, b_tails, moments(a), moments(b), counts, alpha * (1 + TIE), quantile)
    return power, float(a.mass @ np.append(0.0, np.cumsum(b.mass))[counts])


def bounds(power: float, kept: float) -> tuple[float, float]:
    return power, power + max(1 - kept, 0.0)


def fixed_power(
    control_rate: Sequence[float],
    treatment_rate: Sequence[float],
    n_treatment: Sequence[int],
    n_control: Sequence[int],
    alpha: float,
    tolerance: float,
) -> tuple[float, float]:
    """Bounds on the power, at most ``tolerance`` apart, when every cell's size is fixed."""
    budget = 0.05 * tolerance / len(control_rate)
    strata = []
    for q, p, m, m_bar in zip(control_rate, treatment_rate, n_treatment, n_control, strict=True):
        certain = (np.arange(m + m_bar + 1) == m).astype(float)
        strata.append(stratum(m + m_bar, certain, p, q, budget))
    halves = merged(strata[::2], budget), merged(strata[1::2], budget)
    return bounds(*meet(*halves, alpha, 0.85 * tolerance))


def random_power(
    control_rate: Sequence[float],
    treatment_rate: Sequence[float],
    share: Sequence[float],
    fraction: float | Sequence[float],
    n: int,
    alpha: float,
    tolerance: float,
) -> tuple[float, float]:
    """The same for two strata of multinomial size, a ``fraction`` of each treated at random."""
    if len(control_rate) != 2:
        raise ValueError(f"random_power takes two strata, not {len(control_rate)}")
    fractions = np.broadcast_to(fraction, 2)
    chance_of_n = binomial(n, share[0] / sum(share))
    sizes = likeliest(chance_of_n, 0.05 * tolerance)
    power = kept = 0.0
    for size in sizes:
        budget = min(tolerance / (len(sizes) * chance_of_n[size]), 1.0)
        first, second = (
            stratum(n_j, binomial(n_j, b), p, q, 0.025 * budget)
            for n_j, b, p, q in zip(
                (size, n - size), fractions, treatment_rate, control_rate, strict=True
            )
        )
        power_here, kept_here = meet(first, second, alpha, 0.85 * budget)
        power += float(chance_of_n[size]) * power_here
        kept += float(chance_of_n[size]) * kept_here
    return bounds(power, kept)
