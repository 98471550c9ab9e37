"""Power and type I error by the sums (1) and (2) of Jung (2014), written to be read.

Nothing is pruned and nothing is imported from trialsize. The names are Jung's: a stratum has n
patients, m of them treated, z events in all and x events among the treated; S is the sum of the
x. Its share is a, its treated fraction b, and its rates are p (treatment) and q (control).
p-values are exact fractions, and everything else has 30 digits.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from math import comb, factorial, floor, prod
from typing import Any, NamedTuple

import mpmath

mp = mpmath.mp.clone()
mp.dps = 30

Real = Any  # an mpmath number
Counts = tuple[int, ...]  # one for each stratum
Margins = tuple[int, int, int]  # z, m, n
Number = float | str | Fraction

CACHED_MARGINS = 2**15  # the sets of margins run into millions, so only the latest are kept
MINLIKE_SLACK = 1 + Fraction(1, 10**7)  # R counts outcomes this much more likely as equally likely


class Rule(NamedTuple):
    """A test. ``directions`` holds +1 if it rejects for a large S, and -1 if for a small one."""

    test: str
    alpha: str  # a decimal
    directions: tuple[int, ...]
    minlike: bool
    continuity: bool


def real(value: Fraction) -> Real:
    return mp.mpf(value.numerator) / value.denominator


# Distribution functions (section 3.1)


def support(z: int, m: int, n: int) -> range:
    return range(max(0, z - (n - m)), min(z, m) + 1)


def f0(x: int, z: int, m: int, n: int) -> Fraction:
    """P(x | z, m, n) under the null hypothesis."""
    return Fraction(comb(m, x) * comb(n - m, z - x), comb(n, z))


@cache
def f(x: int, z: int, m: int, n: int, p: float, q: float) -> Real:
    """P(x | z, m, n)."""
    theta = mp.mpf(p) * (1 - mp.mpf(q)) / (mp.mpf(q) * (1 - mp.mpf(p)))
    terms = {i: comb(m, i) * comb(n - m, z - i) * theta**i for i in support(z, m, n)}
    return terms[x] / mp.fsum(terms.values())


@cache
def binomial(k: int, size: int, rate: float) -> Real:
    return comb(size, k) * mp.mpf(rate) ** k * (1 - mp.mpf(rate)) ** (size - k)


@cache
def g(z: int, m: int, n: int, p: float, q: float) -> Real:
    """P(z | m, n); with p = q it is Jung's g0."""
    return mp.fsum(binomial(x, m, p) * binomial(z - x, n - m, q) for x in support(z, m, n))


@cache
def h(m: int, n: int, b: Fraction) -> Fraction:
    """P(m | n) when each patient is treated with probability b."""
    return comb(n, m) * b**m * (1 - b) ** (n - m)


def h_blocks(m: int, n: int, b: Fraction, block: int) -> Fraction:
    """P(m | n) in permuted blocks: the unfinished block is a draw without replacement."""
    finished, rest = divmod(n, block)
    treated = int(block * b)
    x = m - finished * treated
    return f0(x, rest, treated, block) if x in support(rest, treated, block) else Fraction(0)


def l(n: Counts, a: Sequence[Fraction]) -> Fraction:  # noqa: E743
    """P(n | N), multinomial."""
    terms = (a_j**n_j / factorial(n_j) for n_j, a_j in zip(n, a, strict=True))
    return prod(terms, start=Fraction(factorial(sum(n))))


def splits(total: int, strata: int) -> Iterator[Counts]:
    """Jung's set D: every way to put ``total`` patients into the strata."""
    for first in itertools.product(range(total + 1), repeat=strata - 1):
        if sum(first) <= total:
            yield (*first, total - sum(first))


# Whole numbers of patients


def largest_remainder(total: int, weights: Sequence[Fraction]) -> Counts:
    quotas = [total * weight / sum(weights) for weight in weights]
    by_remainder = sorted(range(len(quotas)), key=lambda j: (-(quotas[j] % 1), j))
    rounded_up = by_remainder[: total - sum(map(floor, quotas))]
    return tuple(floor(quota) + (j in rounded_up) for j, quota in enumerate(quotas))


def stratum_sizes(total: int, a: Sequence[Fraction], rounding: str) -> Counts:
    if rounding == "balanced":
        return largest_remainder(total, a)
    first = [floor(total * a_j) for a_j in a[:-1]]
    return (*first, total - sum(first))


def treated_total(total: int, fraction: Fraction, rounding: str) -> int:
    return floor(total * fraction + (Fraction(1, 2) if rounding == "balanced" else 0))


def fixed_cells(
    total: int, a: Sequence[Fraction], b: Sequence[Fraction], rounding: str
) -> tuple[Counts, Counts]:
    """n and m when both are fixed."""
    treated = [a_j * b_j for a_j, b_j in zip(a, b, strict=True)]
    if rounding == "floor":
        return stratum_sizes(total, a, rounding), tuple(floor(total * part) for part in treated)
    untreated = [a_j * (1 - b_j) for a_j, b_j in zip(a, b, strict=True)]
    m = largest_remainder(treated_total(total, sum(treated, Fraction(0)), rounding), treated)
    return added(m, largest_remainder(total - sum(m), untreated)), m


def added(first: Sequence[int], second: Sequence[int]) -> Counts:
    return tuple(one + other for one, other in zip(first, second, strict=True))


def allocations(
    sampling: str,
    total: int,
    a: Sequence[Fraction],
    b: Sequence[Fraction],
    blocks: Sequence[int],
    rounding: str,
) -> Iterator[tuple[Counts, Counts, Fraction]]:
    """Every n and m that the sampling scheme can give, with its probability."""
    if sampling == "fixed":
        yield (*fixed_cells(total, a, b, rounding), Fraction(1))
    elif sampling == "fixed-strata":
        n = stratum_sizes(total, a, rounding)
        for m in up_to(n):
            yield n, m, prod(map(h, m, n, b), start=Fraction(1))
    elif sampling == "random":
        for n in splits(total, len(a)):
            chance = l(n, a)
            for m in up_to(n):
                yield n, m, prod(map(h, m, n, b), start=chance)
    elif sampling == "blocks":
        for n in splits(total, len(a)):
            chance = l(n, a)
            for m in up_to(n):
                yield n, m, prod(map(h_blocks, m, n, b, blocks), start=chance)
    elif sampling == "fixed-arms":
        treated = treated_total(total, b[0], rounding)
        for m in splits(treated, len(a)):
            for m_bar in splits(total - treated, len(a)):
                yield added(m, m_bar), m, l(m, a) * l(m_bar, a)
    else:
        raise ValueError(f"unknown sampling scheme {sampling!r}")


def up_to(n: Counts) -> Iterator[Counts]:
    return itertools.product(*(range(n_j + 1) for n_j in n))


# The tests, given the margins (section 2)


def convolve(first: dict[int, Any], second: dict[int, Any]) -> dict[int, Any]:
    result: dict[int, Any] = defaultdict(int)
    for (s, one), (x, other) in itertools.product(first.items(), second.items()):
        result[s + x] += one * other
    return dict(result)


@lru_cache(CACHED_MARGINS)
def null_distribution(margins: tuple[Margins, ...]) -> dict[int, Fraction]:
    """P(S = s | z, m, n) under the null hypothesis."""
    if not margins:
        return {0: Fraction(1)}
    last = {x: f0(x, *margins[-1]) for x in support(*margins[-1])}
    return convolve(null_distribution(margins[:-1]), last)


@lru_cache(CACHED_MARGINS)
def distribution(strata: tuple[tuple[Margins, float, float], ...]) -> dict[int, Real]:
    """P(S = s | z, m, n), from each stratum's margins, p and q."""
    if not strata:
        return {0: mp.one}
    margins, p, q = strata[-1]
    return convolve(distribution(strata[:-1]), {x: f(x, *margins, p, q) for x in support(*margins)})


@cache
def normal_quantile_squared(level: Fraction) -> Real:
    return 2 * mp.erfinv(1 - 2 * real(level)) ** 2


def exact_region(margins: tuple[Margins, ...], rule: Rule) -> set[int]:
    null, alpha = null_distribution(margins), Fraction(rule.alpha)
    if rule.minlike:
        return {
            s
            for s in null
            if sum(chance for chance in null.values() if chance <= null[s] * MINLIKE_SLACK) <= alpha
        }
    region = set()
    for direction in rule.directions:
        tail = Fraction(0)
        for s in sorted(null, reverse=direction > 0):
            tail += null[s]
            p_value = tail - null[s] / 2 if rule.test == "mid-p" else tail
            if p_value > alpha / len(rule.directions):
                break
            region.add(s)
    return region


def normal_region(margins: tuple[Margins, ...], rule: Rule) -> set[int]:
    """Where (S - E)/√V passes the normal quantile. Cochran's V has n where CMH has n - 1."""
    mean = variance = Fraction(0)
    for z, m, n in margins:
        mean += Fraction(z * m, n)
        variance += Fraction(z * m * (n - m) * (n - z), n**2 * (n - 1 if rule.test == "cmh" else n))
    correction = Fraction(1, 2) if rule.continuity else 0
    critical = normal_quantile_squared(Fraction(rule.alpha) / len(rule.directions))
    supports = [support(*stratum) for stratum in margins]
    region = set()
    for s in range(sum(x[0] for x in supports), sum(x[-1] for x in supports) + 1):
        for direction in rule.directions:
            excess = direction * (s - mean) - correction
            if excess > 0 and real(excess**2 / variance) >= critical:
                region.add(s)
    return region


REGIONS = {
    "exact": exact_region,
    "mid-p": exact_region,
    "cmh": normal_region,
    "cochran": normal_region,
}


@lru_cache(CACHED_MARGINS)
def rejection_region(margins: tuple[Margins, ...], rule: Rule) -> set[int]:
    """The values of S with a p-value of at most alpha."""
    return REGIONS[rule.test](margins, rule)


@lru_cache(CACHED_MARGINS)
def conditional_rate(strata: tuple[tuple[Margins, float, float], ...], rule: Rule) -> Real:
    """Jung's 1 - β(z, m, n); with p = q it is his α(z, m, n)."""
    region = rejection_region(tuple(sorted(margins for margins, _, _ in strata)), rule)
    return mp.fsum(distribution(strata)[s] for s in region) if region else 0


# Equations (1) and (2)


@cache
def rate_given_sizes(strata: tuple[tuple[int, int, float, float], ...], rule: Rule) -> Real:
    """The sum over z, from each stratum's m, n, p and q.

    Where z is 0 or n, x is a constant that moves S and its critical value alike, so the test
    does not see that stratum.
    """
    total = mp.zero
    for z in up_to(tuple(n for _, n, _, _ in strata)):
        rows = list(zip(z, strata, strict=True))
        seen = tuple(((z_j, m, n), p, q) for z_j, (m, n, p, q) in rows if 0 < z_j < n)
        if rate := conditional_rate(seen, rule):
            total += prod((g(z_j, *stratum) for z_j, stratum in rows), start=rate)
    return total


def marginal_rate(
    sizes: Sequence[tuple[Counts, Counts, Fraction]],
    p: Sequence[float],
    q: Sequence[float],
    rule: Rule,
) -> float:
    """The sum over n and m. The test does not see a stratum with an empty arm either."""
    total = mp.zero
    for n, m, chance in sizes:
        seen = tuple(row for row in zip(m, n, p, q, strict=True) if 0 < row[0] < row[1])
        total += real(chance) * rate_given_sizes(seen, rule)
    return float(total)


def as_fraction(value: Number) -> Fraction:
    """0.1 is 1/10, the float nearest to a third is 1/3, and the ratio "2:1" is 2/3."""
    if isinstance(value, str) and ":" in value:
        treatment, control = map(Fraction, value.split(":"))
        return treatment / (treatment + control)
    return Fraction(value).limit_denominator(10**9)


def by_stratum(value: Any, strata: int) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value] * strata


def rejection_rates(
    *,
    control_rate: Sequence[float],
    treatment_rate: Sequence[float],
    n: int | None = None,
    n_treatment: Sequence[int] | None = None,
    n_control: Sequence[int] | None = None,
    share: Sequence[Number] | None = None,
    allocation: Number | Sequence[Number] = "1:1",
    sampling: str = "fixed",
    block_size: int | Sequence[int] | None = None,
    rounding: str = "balanced",
    better: str = "higher",
    test: str = "exact",
    alpha: float = 0.05,
    sides: int = 2,
    two_sided: str = "central",
    continuity: bool = False,
) -> tuple[float, float]:
    """The power, equation (2), and the type I error, equation (1). Options are trialsize's."""
    count = len(control_rate)
    if n_treatment is not None and n_control is not None:
        sizes = [(added(n_treatment, n_control), tuple(n_treatment), Fraction(1))]
    elif n is not None:
        weights = [as_fraction(weight) for weight in share or [1] * count]
        a = [weight / sum(weights) for weight in weights]
        b = [as_fraction(part) for part in by_stratum(allocation, count)]
        blocks = by_stratum(block_size or [2 * b_j.denominator for b_j in b], count)
        sizes = [size for size in allocations(sampling, n, a, b, blocks, rounding) if size[2]]
    else:
        raise ValueError("give n, or both n_treatment and n_control")
    directions = (1, -1) if sides == 2 else ({"higher": 1, "lower": -1}[better],)
    rule = Rule(test, str(alpha), directions, sides == 2 and two_sided == "minlike", continuity)
    return (
        marginal_rate(sizes, treatment_rate, control_rate, rule),
        marginal_rate(sizes, control_rate, control_rate, rule),
    )
