"""What a user should know before trusting a plan."""

from collections.abc import Iterator

from trialsize.design._display import listing
from trialsize.design._sampling import Layout
from trialsize.design._settings import Settings
from trialsize.design._tests import TESTS
from trialsize.design._trial import Trial
from trialsize.planning._estimate import Estimate

_LEAST_EVENTS = 10  # expected events and non-events in an arm, for a formula to be trusted
_MANY_STRATA = 10
_MATERIAL_POWER = 0.02
_MATERIAL_LEVEL = 1.1  # times alpha


def _strata(names: list[str]) -> str:
    return f"{'stratum' if len(names) == 1 else 'strata'} {listing(names)}"


def about_design(trial: Trial, layout: Layout) -> Iterator[str]:
    cells = zip(trial.names, layout.treatment, layout.control, strict=True)
    if empty := [name for name, treated, control in cells if min(treated, control) < 1]:
        fixed = trial.scheme.strata == trial.scheme.arms == "fixed"
        yield (
            f"An arm {'is empty' if fixed else 'expects less than one patient'} in "
            f"{_strata(empty)}. A stratum with an empty arm adds nothing to the test; consider "
            "pooling strata."
        )
    changes = [t - c for t, c in zip(trial.treatment, trial.control, strict=True)]
    if min(changes) < 0 < max(changes) and not trial.non_inferiority:
        yield "The effect differs in direction between strata, so it partly cancels in the test."


def about_options(trial: Trial, settings: Settings, intervals: bool) -> Iterator[str]:
    """Options without a bearing here. They are allowed, as one design file serves all commands."""
    methods = {settings.test, *(settings.interval or ())}
    idle = {
        "--working-model": settings.working_model != "logistic"
        and not methods & {"zhang", "zhang-weighted"},
        "--control-estimate": settings.control_estimate != "sample" and "w-square" not in methods,
        "--known-shares": settings.known_shares and not methods & {"cochran-pre", "cochran-post"},
        "--interval": settings.interval and not intervals,
        "--weights": settings.weights != "mh" and not intervals,
        "--level": settings.level != 0.95 and not intervals,
    }
    if names := [name for name in idle if idle[name]]:
        yield f"Not used by this test and question: {listing(names)}."
    if TESTS[settings.test].adjusted and not trial.prognosis.has_covariate:
        yield "The design has no covariate to adjust for: see --covariate-effect."
    if settings.test == "zhang-conditional" and len(trial.names) < _MANY_STRATA:
        yield "The zhang-conditional test loses power with few strata; zhang and koch do not."


def about_formula(trial: Trial, layout: Layout, settings: Settings) -> Iterator[str]:
    counts = [
        [size * (rate if event else 1 - rate) for size, rate in zip(sizes, rates, strict=True)]
        for sizes, rates in ((layout.treatment, trial.treatment), (layout.control, trial.control))
        for event in (True, False)
    ]
    by_stratum = zip(trial.names, zip(*counts, strict=True), strict=True)
    sparse = [name for name, cells in by_stratum if min(cells) < 1]
    fewest = min(map(sum, counts))
    if fewest < _LEAST_EVENTS or sparse:
        cause = (
            f"one arm expects only {fewest:.1f} events or non-events"
            if fewest < _LEAST_EVENTS
            else f"a cell expects less than one patient in {_strata(sparse)}"
        )
        mend = " Check it with --verify." if not settings.verify else ""
        yield f"The cells are sparse ({cause}), so the formula is doubtful.{mend}"


def about_failures(power: Estimate, error: Estimate) -> Iterator[str]:
    if power.not_analysed or error.not_analysed:
        yield (
            f"The test had no p-value in {power.not_analysed:,} of {power.draws:,} simulated "
            f"trials, and in {error.not_analysed:,} under the null hypothesis. They count as not "
            "rejecting."
        )


def about_accuracy(power: Estimate, settings: Settings) -> Iterator[str]:
    fell_back = power.se is not None and power.not_analysed is None
    if fell_back and settings.method != "simulation":
        yield (
            f"Enumeration to a tolerance of {settings.tolerance:g} would pass the work limit, so "
            "the power is simulated. For guaranteed bounds use --method enumeration."
        )
    if power.bounds is not None and power.upper - power.lower > settings.tolerance:
        yield (
            f"The bounds on the power are {power.upper - power.lower:.2g} wide: the tolerance of "
            f"{settings.tolerance:g} is past the limit of work or of precision. They still hold; "
            "--method simulation gives a standard error of 0.0001."
        )


def about_truth(
    nominal: float | None, power: Estimate, error: Estimate, settings: Settings, margin: bool
) -> Iterator[str]:
    """``nominal`` is the power by formula, if there is one."""
    if nominal is not None and (
        power.upper < nominal - _MATERIAL_POWER or power.lower > nominal + _MATERIAL_POWER
    ):
        yield f"The formula's power of {nominal:.3f} is off: the true power is {power.value:.3f}."
    level = settings.tail_level if margin else settings.alpha
    if nominal is not None and error.upper < level / _MATERIAL_LEVEL**3:
        yield f"The true type I error, {error.value:.3g}, is well below the nominal {level:.6g}."
    if error.lower > _MATERIAL_LEVEL * level:
        yield f"The true type I error, {error.value:.3g}, is above the nominal {level:.6g}."
