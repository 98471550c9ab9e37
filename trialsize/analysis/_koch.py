"""Randomization-based covariance adjustment (Koch, Tangen, Jung and Amara 1998).

The notation is that of Kuriki, Takahashi and Takeuchi, section 2.1. The strata are combined with
Mantel-Haenszel weights first, and the combined differences are then adjusted.
"""

import numpy as np

from trialsize.analysis._counts import Floats, divide
from trialsize.analysis._patients import COLLINEAR, NO_INFORMATION, SEPARATION, Fit, Patients
from trialsize.analysis._working_model import SINGULAR, cross_products, eliminate, rescaled, sums


def koch(patients: Patients, measure: str) -> Fit:
    """d_Y - V_YX' V_XX⁻¹ d_X, with the covariance that holds if the treatment has no effect."""
    counts, (replicates, n) = patients.counts, patients.outcome.shape
    replicate = np.arange(replicates).repeat(n)
    cell = replicate * patients.strata + patients.stratum.ravel()
    columns = [*rescaled(patients.covariates), patients.treated.ravel(), patients.outcome.ravel()]
    size = counts.n.ravel()
    centred = [x - divide(sums(cell, x, len(size)), size)[cell] for x in columns]
    total = counts.weight.sum(axis=1)
    share = divide(counts.weight, total[:, None])

    # Σ w(mean of treatment - mean of control) is the sum over the treated of the centred values.
    treated = columns[-2] * (counts.weight > 0).ravel()[cell]
    differences = [divide(sums(replicate, treated * x, replicates), total) for x in centred]
    # Each arm's part of V is Σ share² S/(its size), with S the stratum's covariance matrix.
    parts = [divide(share**2, m * (counts.n - 1)) for m in (counts.treatment_n, counts.control_n)]
    weight = (parts[0] + parts[1]).ravel()[cell]
    covariance = cross_products(centred, weight, replicate, replicates)
    scale = np.array([sums(replicate, weight * x**2, replicates) for x in columns])
    solved, collinear = eliminate(covariance, scale[:-2])
    collinear |= solved[-2, -2] <= SINGULAR * scale[-2]
    varies = covariance[-1, -1] > 0
    determined = solved[-1, -1] <= SINGULAR * covariance[-1, -1]

    contrast = differences[-1]
    if measure == "odds_ratio":
        rates = [(share * r).sum(axis=1) for r in (counts.treatment_rate, counts.control_rate)]
        rests = [
            (share * (1 - r)).sum(axis=1) for r in (counts.treatment_rate, counts.control_rate)
        ]
        odds = [divide(rate, rest) for rate, rest in zip(rates, rests, strict=True)]
        varies &= (odds[0] > 0) & (odds[1] > 0)
        contrast = np.log(np.where(varies, divide(odds[0], odds[1]), 1))
        # The delta method: a logit moves by 1/(p(1 - p)) for each unit of its arm's rate.
        slopes = [divide(1.0, p * q)[:, None] for p, q in zip(rates, rests, strict=True)]
        for power, kept in ((1, slice(None)), (2, slice(-1, None))):
            outcome = _weighted(parts, slopes, power).ravel()[cell] * centred[-1]
            row = [sums(replicate, outcome * x, replicates) for x in centred[kept]]
            covariance[-1, kept] = covariance[kept, -1] = row
        solved = eliminate(covariance, scale[:-2])[0]

    for slope, imbalance in zip(solved[:-2, -1], differences[:-2], strict=True):
        contrast = contrast - slope * imbalance
    failure = np.select([~varies, collinear, determined], [NO_INFORMATION, COLLINEAR, SEPARATION])
    estimate, variance = (np.where(failure, np.nan, x) for x in (contrast, solved[-1, -1]))
    return Fit(estimate, np.sqrt(variance), np.where(failure, np.nan, np.inf), failure)


def _weighted(parts: list[Floats], slopes: list[Floats], power: int) -> Floats:
    return parts[0] * slopes[0] ** power + parts[1] * slopes[1] ** power
