"""The least sample size that reaches a power."""

import math
from functools import partial
from typing import Any

from trialsize.analysis import _normal
from trialsize.design._design import Design
from trialsize.design._errors import InputError
from trialsize.design._limits import MAX_N
from trialsize.design._settings import Request, make_request
from trialsize.design._trial import Trial
from trialsize.formulas._catalogue import Approximation
from trialsize.planning._answer import answer, approximation, start_engine
from trialsize.planning._direction import facing_effect
from trialsize.planning._result import Plan
from trialsize.planning._search import Found, Search, Trend

# Simple randomisation scatters the null mean of S over the lattice, which flattens the teeth.
_RANDOMISED_TOOTH = 0.25
_SMALL_CELL = 2  # patients


def sample_size(design: Design, **options: Any) -> Plan:
    """The least total of evaluable patients that reaches the power.

    Parameters
    ----------
    design
        The trial.
    power
        The power to reach, 0.8 by default.
    test
        ``"exact"`` (the default), ``"mid-p"``, ``"cmh"`` or ``"cochran"``. With a margin,
        ``"miettinen-nurminen"`` (the default), ``"farrington-manning"`` or ``"w-square"``.
    alpha, sides
        0.05 and 2 by default; with a margin, 0.025 and 1.
    step, dropout, two_sided, continuity, method, formula, verify, tolerance, seed, draws, threads
        As the command's options of the same names; see docs/reference.md.

    Examples
    --------
    >>> design = Design(control_rate=[0.1, 0.3], odds_ratio=[5, 10], sampling="random")
    >>> sample_size(design, alpha=0.05, sides=1, power=0.9).n
    56
    """
    request = make_request("size", design, options)
    trial, settings = facing_effect(request), request.settings
    formula = approximation(trial, settings)
    unrounded = formula.size(settings.power)
    n = settings.step * math.ceil(min(max(unrounded, 2), 2 * MAX_N) / settings.step - 1e-9)
    if n > MAX_N:
        needed = f"about {unrounded:,.0f}" if math.isfinite(unrounded) else "far more"
        raise InputError(
            f"`--power {settings.power}` needs {needed} patients, and the limit is {MAX_N:,}. "
            "The net effect is too small: plan for a larger one or a lower power.",
            "power",
        )
    if settings.formula is not None:
        return answer(request, trial, n, None, n_unrounded=unrounded)
    engine = start_engine(request)
    trend = _trend(request, trial, formula, max(unrounded, 2))
    search = Search(partial(engine.compare, trial), settings.power, settings.step, trend)
    engine.choose_method(trial, n, search.expected_candidates)
    found = search.run()
    first, last = found.n_range
    doubt = f"At this accuracy the least n could be any candidate from {first:,} to {last:,}."
    return answer(
        request,
        trial,
        found.n,
        engine,
        how=_account(found, settings.step),
        warnings=[doubt] if first < last else [],
        n_range=found.n_range,
        n_stable=found.n_stable,
    )


def _trend(request: Request, trial: Trial, formula: Approximation, n: float) -> Trend:
    settings, strata = request.settings, formula.strata
    rise = _normal.critical_value(settings.tail_level) + _normal.quantile(settings.power)
    # Moving the critical value by one moves the probit of the power by 1 / sd(S).
    tooth = 1 / (math.sqrt(n) * min(strata.sd(), strata.pooled_sd()))
    rise = max(rise, math.sqrt(n) * strata.drift() / strata.sd())
    if not trial.scheme.controls_arms:
        tooth *= _RANDOMISED_TOOTH
    # Rounding can misplace a patient in each stratum, and a few between the arms.
    misplaced = 3 + (len(trial.share) if trial.scheme.strata == "fixed" else 0)
    smaller_arm = strata.fraction.clip(max=1 - strata.fraction)
    rounded = strata.share * (smaller_arm if trial.scheme.arms == "fixed" else 1)
    lumpy = _SMALL_CELL / rounded.min() if trial.scheme.strata == "fixed" else 0
    period = 1 / float(strata.share @ smaller_arm)
    return Trend(n, rise, tooth + misplaced * rise / (2 * n), period, lumpy)


def _account(found: Found, step: int) -> str:
    candidates = "n" if step == 1 else f"multiple of {step}"
    if found.floor == step * math.ceil(2 / step) and not found.skipped:
        return f"The search computed every smaller {candidates}."
    if found.skipped:
        covered = f"went up from {found.floor:,}, skipping where power cannot rise fast enough"
    else:
        covered = f"computed every {candidates} from {found.floor:,} up"
    return f"The search {covered}; below that, power is short by more than its saw-tooth."
