"""Exact conditional logistic regression (Kuriki, Takahashi and Takeuchi, section 3.2).

Strata lie end to end without padding, and a replicate stops iterating when it alone has
converged, so that no result depends on the others in its batch.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from trialsize.analysis._counts import Counts, Floats, divide
from trialsize.analysis._patients import (
    COLLINEAR,
    NO_CONVERGENCE,
    NO_INFORMATION,
    SEPARATION,
    Fit,
    Patients,
)

Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Derivatives = tuple[Floats, Floats, Floats]  # log-likelihood, score, information

_ITERATIONS = 100
_STEP_TOLERANCE = 1e-8  # for coefficients of columns with unit variance
_ROOT_TOLERANCE = 1e-11
_SINGULAR = 1e-10  # an eigenvalue, of a correlation matrix or of such coefficients' information
_SLACK = 1e-3  # a smaller fall in a log-likelihood may be an error of quadrature
_NEGLIGIBLE = 46.0  # a probability below exp(-46) = 1e-20 is lost in rounding
_TILT_TOLERANCE = 0.05  # events; the likelihood is the same at any tilt, only rounding is not


class Runs:
    """Items sorted by a key: one run of items for each key that occurs."""

    def __init__(self, key: Integers) -> None:
        self.start = np.flatnonzero(np.diff(key, prepend=-1))
        self.size = np.diff(self.start, append=len(key))
        self.key = key[self.start]

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.start, axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each run's value, for each of its items."""
        return np.repeat(values, self.size, axis=-1)

    def products(self, left: Floats, right: Floats) -> Floats:
        """The sums of outer products of two (column, item) arrays, as (run, column, column)."""
        return np.stack([self.sum(row * right).T for row in left], axis=1)


class Sample:
    """Patients sorted by ``cell``, which is replicate * width + stratum."""

    def __init__(self, x: Floats, y: Floats, cell: Integers, width: int) -> None:
        self.x, self.y, self.cell, self.width = x, y, cell, width  # x is (column, patient)
        self.strata, self.trials = Runs(cell), Runs(cell // width)
        self.strata_of_trials = Runs(self.strata.key // width)

    @classmethod
    def of(cls, patients: Patients, columns: Floats, used: Mask) -> "Sample":
        cell = (patients.stratum + patients.strata * np.arange(len(used))[:, None])[used]
        order = np.argsort(cell, kind="stable")
        x = np.ascontiguousarray(columns[used][order].T, dtype=float)
        return cls(x, patients.outcome[used][order], cell[order], patients.strata)

    def only(self, replicates: Mask) -> "Sample":
        kept = self.trials.spread(replicates[self.trials.key])
        if kept.all():
            return self
        return Sample(self.x.compress(kept, axis=1), self.y[kept], self.cell[kept], self.width)

    def predictor(self, coefficients: Floats) -> Floats:
        """From (replicate, column) coefficients of the replicates that are present."""
        return (self.x * self.trials.spread(coefficients.T)).sum(axis=0)

    def collinear(self) -> Integers:
        """The replicates whose columns, each of mean square 1 or 0, are dependent."""
        moments = self.trials.products(self.x, self.x) / self.trials.size[:, None, None]
        return self.trials.key[np.linalg.eigvalsh(moments)[:, 0] < _SINGULAR]

    def standardise(self, within: Runs) -> Floats:
        """Centre the columns in each run and scale them; return the (column, replicate) scales."""
        x = self.x - within.spread(self.x[:, within.start])  # makes a constant exactly 0
        x -= within.spread(within.sum(x) / within.size)
        scale = np.hypot.reduceat(np.abs(x), self.trials.start, axis=-1) / np.sqrt(self.trials.size)
        self.x = divide(x, self.trials.spread(scale))
        return scale


def maximise(
    likelihood: Callable[[Sample, Floats], Derivatives],
    sample: Sample,
    start: Floats,
    failure: Integers,
    *,
    concave: bool,
) -> tuple[Floats, Floats, Integers]:
    """Newton's method with step halving, for the replicates that have not yet failed.

    Returns the maxima, the information there and the failures. A concave likelihood that goes
    flat has its maximum at infinity, which is separation.
    """
    point, step, best = start.copy(), np.zeros_like(start), np.full(len(start), -np.inf)
    information = np.zeros((*start.shape, start.shape[1]))
    active, failure = failure == 0, failure.copy()
    for _ in range(_ITERATIONS):
        if not active.any():
            break
        sample, rows = sample.only(active), np.flatnonzero(active)
        value, score, curvature = likelihood(sample, point[rows] + step[rows])
        rose = value > best[rows] - _SLACK
        step[rows[~rose]] /= 2
        rows, score = rows[rose], score[rose]
        point[rows] += step[rows]
        best[rows], information[rows] = value[rose], curvature[rose]
        values, vectors = np.linalg.eigh(information[rows])
        along = (vectors * score[:, :, None]).sum(axis=1) / np.maximum(np.abs(values), _SINGULAR)
        newton = (vectors * along[:, None, :]).sum(axis=2)
        length = np.abs(newton).max(axis=1)
        reach = np.maximum(np.abs(point[rows]).max(axis=1), 1)
        step[rows] = newton * (reach / np.maximum(length, reach))[:, None]
        flat = concave & (values[:, 0] < _SINGULAR)
        failure[rows[flat]] = SEPARATION
        active[rows[flat | (length < _STEP_TOLERANCE * reach)]] = False
    failure[active] = NO_CONVERGENCE
    return point + step, information, failure


def rising_root(
    function: Callable[[Floats], tuple[Floats, Floats]], start: Floats, tolerance: Floats | float
) -> tuple[Floats, Mask]:
    """The roots of rising functions that return value and slope, and which were found."""
    x, low, high = start, np.full_like(start, -np.inf), np.full_like(start, np.inf)
    for iteration in range(_ITERATIONS):
        value, slope = function(x)
        found = np.abs(value) <= tolerance
        if found.all():
            break
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        reach = 2.0 ** (iteration + 1)
        newton = x - np.clip(value / np.maximum(slope, _SINGULAR), -reach, reach)
        inside = (low < newton) & (newton < high)
        x = np.where(found, x, np.where(inside, newton, (low + high) / 2))
    return x, found


def solve_score(counts: Counts, offset: Floats) -> tuple[Floats, Floats, Floats, Integers]:
    """Solve Σ_h [m_h(β) − offset_h] = 0 for the log odds ratio β of model (3).

    m_h is the treatment's events less their noncentral hypergeometric mean, and D_h is their
    variance. Returns β, each stratum's m_h − offset_h and D_h at β, and the failures.
    """
    from scipy.special import gammaln

    least = np.maximum(counts.events - counts.control_n, 0)
    most = np.minimum(counts.events, counts.treatment_n)
    target = counts.treatment_events - offset
    exists = ((target - least).sum(axis=1) > 0) & ((most - target).sum(axis=1) > 0)
    support = Runs(np.repeat(np.arange(least.size), (most - least + 1).astype(np.intp).ravel()))
    a = np.arange(support.size.sum()) + support.spread(least.ravel() - support.start)
    n1, n0, events, observed = (
        support.spread(values.ravel())
        for values in (counts.treatment_n, counts.control_n, counts.events, counts.treatment_events)
    )
    log_weight = -sum(gammaln(cell + 1) for cell in (a, n1 - a, events - a, n0 - events + a))
    excess = a - observed

    def moments(beta: Floats) -> tuple[Floats, Floats]:
        exponent = log_weight + excess * support.spread(np.repeat(beta, least.shape[1]))
        mass = np.exp(exponent - support.spread(np.maximum.reduceat(exponent, support.start)))
        mass /= support.spread(support.sum(mass))
        mean = support.sum(mass * excess)
        variance = support.sum(mass * (excess - support.spread(mean)) ** 2)
        return -mean.reshape(least.shape) - offset, variance.reshape(least.shape)

    def equation(beta: Floats) -> tuple[Floats, Floats]:
        score, variance = moments(beta)
        return np.where(exists, -score.sum(axis=1), 0), variance.sum(axis=1)

    tolerance = _ROOT_TOLERANCE * (most - least).sum(axis=1)
    beta, found = rising_root(equation, np.zeros(len(least)), tolerance)
    failure = np.select([~exists, ~found], [NO_INFORMATION, NO_CONVERGENCE], 0)
    return beta, *moments(beta), failure


def _tilted(sample: Sample, predictor: Floats) -> Floats:
    """The logits, with the intercepts at which each stratum expects the events that it has."""
    from scipy.special import expit, logit

    strata, events = sample.strata, sample.strata.sum(sample.y)

    def equation(intercept: Floats) -> tuple[Floats, Floats]:
        p = expit(predictor + strata.spread(intercept))
        return strata.sum(p) - events, strata.sum(p * (1 - p))

    intercept, _ = rising_root(equation, logit(events / strata.size), _TILT_TOLERANCE)
    return predictor + strata.spread(intercept)


def _conditional_likelihood(sample: Sample, coefficients: Floats) -> Derivatives:
    """log L of section 3.2 with covariates beside the arm, and its derivatives.

    Whatever its intercept, a stratum's factor is Π p^y (1 − p)^(1 − y) / P(S = m), where S counts
    the events of independent patients. P(S = m) is the mean of w^(−m) Π (1 − p + p w) over the
    K-th roots of unity w, provided that S cannot be K away from m. With E(S) = m, Hoeffding's
    bound on that chance, 2 exp(−2K²/n), and the bound exp(−Var(S) (1 − Re w)) on a term leave
    few terms above rounding error, so the time is about linear in the stratum's size.
    """
    from scipy.special import expit, log_expit

    x, y, strata, trials = sample.x, sample.y, sample.strata, sample.trials
    logits = _tilted(sample, sample.predictor(coefficients))
    p, q, events = expit(logits), expit(-logits), strata.sum(y)
    variance = p * q
    spread = strata.sum(variance)
    roots = np.minimum(strata.size, np.sqrt(_NEGLIGIBLE / 2 * strata.size) + 1).astype(int)
    roots = (roots + 1) | 1  # odd, so that w is never -1 and no factor is 0

    # The term of w = 1; each later one stands for its conjugate too.
    mass, shift, weight = np.ones(len(events)), np.zeros(len(y)), variance.copy()
    second = np.zeros((len(x), len(x), len(events)))
    for k in range(1, roots.max() // 2 + 1):
        angle = 2 * np.pi * k / roots
        counted = (2 * k < roots) & (spread * (1 - np.cos(angle)) < _NEGLIGIBLE)
        if not counted.any():
            break
        w = strata.spread(np.exp(1j * angle))
        factor = q + p * w
        term = 2 * counted * np.multiply.reduceat(factor, strata.start)
        term = term * np.exp(-1j * angle * events)
        inverse = 1 / factor
        ratio = variance * inverse
        moved = ratio * (w - 1)  # p w / factor − p
        total, each = strata.sum(x * moved), strata.spread(term)
        mass += term.real
        shift += (each * moved).real
        weight += (each * ratio * w * inverse).real
        second += (term * total[:, None] * total).real
    shift /= strata.spread(mass)
    weight /= strata.spread(mass)
    mean = strata.sum(x * shift)
    between = sample.strata_of_trials.sum(second / mass - mean[:, None] * mean)
    value = trials.sum(log_expit((2 * y - 1) * logits))
    value -= sample.strata_of_trials.sum(np.log(mass / roots))
    information = trials.products(x * weight, x) + between.transpose(2, 0, 1)
    return value, trials.sum(x * (y - p - shift)).T, information


def _adjusted(patients: Patients, failure: Integers) -> tuple[Floats, Floats, Integers]:
    counts, failure = patients.counts, failure.copy()
    varies = (counts.events > 0) & (counts.events < counts.n) & (failure == 0)[:, None]
    columns = np.concatenate([patients.treated[..., None], patients.covariates], axis=-1)
    sample = Sample.of(patients, columns, np.take_along_axis(varies, patients.stratum, axis=1))
    scale = np.ones(len(failure))
    scale[sample.trials.key] = sample.standardise(sample.strata)[0]
    failure[sample.collinear()] = COLLINEAR
    start = np.zeros((len(failure), len(sample.x)))
    beta, information, failure = maximise(
        _conditional_likelihood, sample, start, failure, concave=True
    )
    information[failure > 0] = np.eye(len(sample.x))
    return beta[:, 0] / scale, np.linalg.inv(information)[:, 0, 0] / scale**2, failure


def conditional_logistic(patients: Patients) -> Fit:
    """The arm's log odds ratio given stratum and covariates, with its model-based error.

    Without covariates this is the paper's CL: model (3), with the variance 1 / Σ D_h.
    """
    counts = patients.counts
    beta, _, information, failure = solve_score(counts, np.zeros_like(counts.n))
    variance = divide(1.0, information.sum(axis=1))
    if patients.covariates.shape[-1] and (failure == 0).any():
        beta, variance, failure = _adjusted(patients, failure)
    beta, variance, df = (np.where(failure == 0, v, np.nan) for v in (beta, variance, np.inf))
    return Fit(beta, np.sqrt(variance), df, failure)
