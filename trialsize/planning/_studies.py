"""The simulation studies that a request calls for."""

from trialsize.analysis._adjusted import ADJUSTED
from trialsize.analysis._adjustment import ADJUSTED_INTERVALS
from trialsize.analysis._catalogue import INTERVALS
from trialsize.analysis._hypothesis import Hypothesis
from trialsize.design import _values
from trialsize.design._errors import InputError, invalid
from trialsize.design._rounding import lay_out
from trialsize.design._settings import Settings
from trialsize.design._trial import Trial
from trialsize.simulation._study import MOST_PATIENTS, Study, Target
from trialsize.simulation._trials import Population
from trialsize.simulation._truth import GIVEN_COVARIATES, MARGINAL, WITHIN_STRATA, true_effect

# The weights that each (measure, method) takes.
_METHODS = INTERVALS | ADJUSTED_INTERVALS


def make_study(
    trial: Trial, settings: Settings, n: int, test: str | None, intervals: tuple[str, ...] = ()
) -> Study:
    layout = lay_out(trial, n)
    if settings.whole_blocks and (len(set(trial.block_size)) != 1 or n % trial.block_size[0]):
        raise InputError(
            "--whole-blocks needs `--sampling blocks`, one --block-size, and whole blocks as --n.",
            "whole_blocks",
        )
    if settings.pooled and (
        len(set(trial.margin)) > 1 or settings.known_shares or settings.control_estimate == "known"
    ):
        raise InputError(
            "--pooled leaves no strata for known values or margins to refer to.", "pooled"
        )
    population = Population(
        layout, trial.treatment, trial.control, trial.prognosis, settings.whole_blocks
    )
    hypothesis = Hypothesis(
        sides=settings.sides,
        sign=trial.sign,
        margin=trial.margin[:1] if settings.pooled else trial.margin,
        continuity=settings.continuity,
        two_sided=settings.two_sided,
        share=layout.share if settings.known_shares else None,
        control_rate=trial.control if settings.control_estimate == "known" else None,
        control_estimate=settings.control_estimate,
        alpha=settings.alpha,
    )
    targets = tuple(_target(trial, settings, population, method) for method in intervals)
    shared = settings.level, settings.working_model, settings.adjust, settings.pooled
    study = Study(population, settings.seed, hypothesis, test, targets, *shared)
    if study.by_patient and n > MOST_PATIENTS:
        raise invalid("n", n, f"the limit for simulating single patients is {MOST_PATIENTS:,}.")
    return study


def own_interval(settings: Settings) -> str:
    """The interval that goes with the test, among those that the measure has."""
    test, measure = settings.test, settings.interval_measure
    own = test in ADJUSTED or test.startswith("cochran-")
    if own and (measure is None or (measure, test) in _METHODS):
        return test
    return "dually-consistent" if measure == "odds_ratio" else "mover-ac"


def effect_kind(settings: Settings, measure: str, method: str) -> str:
    """Whether an interval's effect is marginal or conditional."""
    if settings.pooled or measure != "odds_ratio":
        return MARGINAL
    kind = ADJUSTED[method].effect if method in ADJUSTED else WITHIN_STRATA
    return WITHIN_STRATA if kind == GIVEN_COVARIATES and not settings.adjust else kind


def _target(trial: Trial, settings: Settings, population: Population, name: str) -> Target:
    method = _values.choice(dict.fromkeys(method for _, method in _METHODS))("interval", name)
    measures = [measure for measure, other in _METHODS if other == method]
    measure = settings.interval_measure or measures[0]
    if measure not in measures:
        raise invalid("measure", measure, f"the {method} interval is for {', '.join(measures)}.")
    able = _METHODS[measure, method]
    if able != (None,) and settings.weights not in able:
        problem = f"the {method} interval of the {measure} takes {', '.join(map(str, able))}."
        raise invalid("weights", settings.weights, problem)
    kind = effect_kind(settings, measure, method)
    null = trial.under_null()
    nothing = Population(population.layout, null.treatment, null.control, null.prognosis)
    effects = true_effect(population, measure, kind), true_effect(nothing, measure, kind)
    return Target(measure, None if able == (None,) else settings.weights, method, *effects)
