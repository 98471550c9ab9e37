"""From a trial and its n to the finished plan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from trialsize.design._frozen import Frozen
from trialsize.design._rounding import enrolment, lay_out
from trialsize.design._settings import Request, Settings
from trialsize.design._tests import TESTS, W_SQUARE_LEVEL
from trialsize.design._trial import Trial
from trialsize.formulas._catalogue import FORMULAS, Approximation
from trialsize.planning import _warnings
from trialsize.planning._estimate import Estimate
from trialsize.planning._result import Plan, StratumPlan, Verified

if TYPE_CHECKING:
    from trialsize.planning._engine import Engine
    from trialsize.planning._trial_engine import TrialEngine


def approximation(trial: Trial, settings: Settings) -> Approximation:
    """The request's formula or, for a test without one, the formula that comes nearest."""
    if settings.formula is not None:
        return Approximation(settings.formula, trial, settings.tail_level, settings.continuity)
    if trial.non_inferiority:
        name = (*TESTS[settings.test].formulas, "farrington-manning")[0]
        return Approximation(name, trial, settings.tail_level)
    continuity = settings.continuity or settings.test == "exact"
    return Approximation("wittes-wallenstein", trial, settings.tail_level, continuity)


def start_engine(request: Request) -> "Engine | TrialEngine":
    if request.rule is None:
        from trialsize.planning._trial_engine import TrialEngine

        return TrialEngine(request.settings)
    from trialsize.planning._engine import Engine

    return Engine(request.settings, request.rule)


def answer(
    request: Request,
    trial: Trial,
    n: int,
    engine: "Engine | TrialEngine | None",
    *,
    how: str = "",
    warnings: Sequence[str] = (),
    **found: Any,
) -> Plan:
    """The plan at n, by formula if there is no engine. ``how`` tells how a search went."""
    settings, layout = request.settings, lay_out(trial, n)
    notes = [*warnings, *_warnings.about_design(trial, layout)]
    if trial.cells is not None and (request.design.share or request.design.allocation != "1:1"):
        notes.append("The given cell sizes take the place of the share and the allocation.")
    if engine is None:
        formula = approximation(trial, settings)
        found |= {"method": "formula", "power": formula.power(n)}
        found["critical_value"] = formula.critical_value(n)
        accuracy = _formula_accuracy(settings)
        notes += _warnings.about_formula(trial, layout, settings)
        engine = start_engine(request) if settings.verify else None
    if engine is not None:
        power, error = engine.rates(trial, n)
        notes += _warnings.about_accuracy(power, settings)
        notes += _warnings.about_failures(power, error)
        notes += _warnings.about_truth(
            found.get("power"), power, error, settings, trial.non_inferiority
        )
        if settings.formula is None:
            found |= _true_rates(power, error) | {"draws": power.draws}
            accuracy = _engine_accuracy(power, settings)
        else:
            found["verified"] = Verified(**_true_rates(power, error))
            accuracy += f" Verified by {_engine_accuracy(power, settings)}"
    notes += _warnings.about_options(trial, settings, settings.half_width is not None)
    if settings.test == "w-square" and settings.control_estimate != "known":
        notes.append(W_SQUARE_LEVEL)
    columns = layout.treatment, layout.control, trial.treatment, trial.control
    margins = [margin or None for margin in trial.margin]
    return Plan(
        solved_for="n" if request.question == "size" else request.question,
        test=settings.test,
        n=n,
        n_treatment=_total(layout.treatment),
        n_control=_total(layout.control),
        n_enrolled=enrolment(trial, n, settings.dropout),
        strata=tuple(map(StratumPlan, trial.names, *columns, margins, trial.sources)),
        accuracy=f"{accuracy} {how}".strip(),
        warnings=tuple(notes),
        inputs=Frozen(request.inputs()),
        **found,
    )


def _total(sizes: Sequence[float]) -> float:
    total = sum(sizes)
    return round(total) if abs(total - round(total)) < 1e-7 else total


def _true_rates(power: Estimate, error: Estimate) -> dict[str, Any]:
    return {
        "method": power.method,
        "power": power.value,
        "power_bounds": power.bounds,
        "power_se": power.se,
        "type1_error": error.value,
        "type1_error_bounds": error.bounds,
        "type1_error_se": error.se,
    }


def _formula_accuracy(settings: Settings) -> str:
    assert settings.formula is not None
    source = FORMULAS[settings.formula].source
    if settings.continuity:
        source += ", with the continuity correction of Nam (1992)"
    tail = ", counting the nearer tail" if settings.sides == 2 else ""
    return f"formula of {source}. It is a normal approximation with no error bound{tail}."


def _engine_accuracy(power: Estimate, settings: Settings) -> str:
    if power.bounds is not None:
        return (
            "enumeration of the trial's outcomes (Jung 2014), with guaranteed bounds "
            f"{power.upper - power.lower:.1e} apart."
        )
    if power.not_analysed is not None:
        return (
            f"simulation of {power.draws:,} trials (seed {settings.seed}), each analysed with the "
            f"test; standard error {power.se:.1e}."
        )
    return (
        f"simulation of {power.draws:,} sets of margins (seed {settings.seed}) with the exact "
        f"power given each; standard error {power.se:.1e}."
    )
