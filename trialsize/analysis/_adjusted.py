"""The covariate-adjusted estimators by name, with their tests and intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialsize.analysis._augmented_conditional import augmented_conditional
from trialsize.analysis._conditional_logistic import conditional_logistic
from trialsize.analysis._counts import Limits, Significance
from trialsize.analysis._hypothesis import LEAST_P, Hypothesis
from trialsize.analysis._koch import koch
from trialsize.analysis._patients import FAILURES, Fit, Patients
from trialsize.analysis._zhang import zhang, zhang_weighted

MARGINAL = "marginal"
GIVEN_STRATA = "conditional on the strata"
GIVEN_COVARIATES = "conditional on the strata and covariates"


@dataclass(frozen=True)
class Method:
    title: str
    measures: tuple[str, ...]  # the test uses the first
    effect: str
    fit: Callable[[Patients, str, str], Fit]  # of the patients, the measure and the working model
    working_model: bool = False  # whether it heeds the choice of one


ADJUSTED = {
    "koch": Method(
        "Koch's randomization-based adjustment",
        ("risk_difference", "odds_ratio"),
        MARGINAL,
        lambda patients, measure, _: koch(patients, measure),
    ),
    "zhang": Method(
        "Zhang's semiparametric estimator",
        ("odds_ratio", "risk_difference"),
        MARGINAL,
        zhang,
        working_model=True,
    ),
    "zhang-weighted": Method(
        "inverse-variance mean of Zhang's estimator in each stratum",
        ("odds_ratio",),
        GIVEN_STRATA,
        zhang_weighted,
        working_model=True,
    ),
    "conditional-logistic": Method(
        "conditional logistic regression",
        ("odds_ratio",),
        GIVEN_COVARIATES,
        lambda patients, *_: conditional_logistic(patients),
    ),
    "zhang-conditional": Method(
        "augmented conditional estimator",
        ("odds_ratio",),
        GIVEN_STRATA,
        lambda patients, *_: augmented_conditional(patients),
    ),
}


def adjusted_fit(
    patients: Patients, method: str, measure: str, working_model: str = "logistic"
) -> Fit:
    return ADJUSTED[method].fit(patients, measure, working_model)


def adjusted_limits(fit: Fit, measure: str, level: float) -> Limits:
    """Wald's interval. An odds ratio is returned on its natural scale."""
    from scipy.special import ndtri, stdtrit

    tail, student = (1 - level) / 2, np.isfinite(fit.df)
    critical = np.full(fit.se.shape, -ndtri(tail))
    critical[student] = -stdtrit(fit.df[student], tail)
    values = fit.estimate + np.array([[0], [-1], [1]]) * critical * fit.se
    with np.errstate(over="ignore"):
        estimate, lower, upper = np.exp(values) if measure == "odds_ratio" else values.clip(-1, 1)
    return Limits(estimate, lower, upper, _reason(fit))


def adjusted_test(fit: Fit, hypothesis: Hypothesis) -> Significance:
    """Wald's test of no effect. The z or t is positive for a higher rate under treatment."""
    from scipy.special import ndtr, stdtr

    statistic, student = fit.estimate / fit.se, np.isfinite(fit.df)
    towards = hypothesis.sign * statistic if hypothesis.sides == 1 else np.abs(statistic)
    tail = ndtr(-towards)
    tail[student] = stdtr(fit.df[student], -towards[student])
    return Significance(statistic, np.clip(hypothesis.sides * tail, LEAST_P, 1), _reason(fit))


def _reason(fit: Fit) -> str:
    """The failures that occur, the commonest first."""
    count = np.bincount(fit.failure, minlength=len(FAILURES) + 1)[1:]
    return "; or ".join(FAILURES[i] for i in np.argsort(-count, kind="stable") if count[i])
