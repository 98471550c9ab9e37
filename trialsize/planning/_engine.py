"""True rejection rates: by enumeration where the predicted work allows, else by simulation.

Importing this module imports Numba, so the formulas must not need it.
"""

from collections.abc import Callable

from trialsize.design import _progress
from trialsize.design._errors import InputError
from trialsize.design._rounding import lay_out
from trialsize.design._settings import DEFAULT_TOLERANCE, Settings
from trialsize.design._trial import Trial
from trialsize.exact._enumeration import Enumeration
from trialsize.exact._problem import Problem, make_rule
from trialsize.exact._workers import Workers
from trialsize.planning._estimate import Estimate
from trialsize.simulation._conditional import ConditionalSimulation

# Work limits for one probability, in about nanoseconds of one core. The larger is for a user who
# asks for bounds, by naming the method or a tolerance.
_BRIEF_WORK = 2.5e9
_PATIENT_WORK = 3e10
_EARLY_SE_MULTIPLE = 6  # to stop a simulation early, when its standard error is itself rough


class Engine:
    """Computes with one method, chosen at the first problem and kept, so that answers compare."""

    def __init__(self, settings: Settings, rule: str) -> None:
        self._settings = settings
        self._rule = rule
        self._workers = Workers(settings.threads)
        self._insists = settings.method == "enumeration"
        patient = self._insists or settings.tolerance != DEFAULT_TOLERANCE
        self._limit = _PATIENT_WORK if patient else _BRIEF_WORK
        self._simulations: dict[Problem, ConditionalSimulation] = {}
        self._reaches_tolerance = True
        self.method = "simulation" if settings.method == "simulation" else None

    def choose_method(self, trial: Trial, n: int) -> None:
        """Settle the method on a typical problem, without computing it to full accuracy."""
        if self.method is None:
            _progress.step(f"Choosing a method at n = {n:,}")
            enumeration = Enumeration(self._problem(trial, n), self._workers, self._limit)
            self._choose(
                enumeration, enumeration.can_reach(self._settings.tolerance, self._insists)
            )

    def power(self, trial: Trial, n: int) -> Estimate:
        _progress.step(f"Power at n = {n:,}")
        return self._estimate(self._problem(trial, n))

    def type1_error(self, trial: Trial, n: int) -> Estimate:
        _progress.step(f"Type I error at n = {n:,}")
        return self._estimate(self._problem(trial.under_null(), n))

    def compare(self, trial: Trial, n: int, target: float, clearance: float = 0.0) -> Estimate:
        """The power, only as accurate as it takes to tell it from the target.

        The target ends up outside the limits by ``clearance`` times their width, if it can.
        """
        assert self.method is not None
        problem = self._problem(trial, n)

        def settled(lower: float, upper: float) -> bool:
            return max(lower - target, target - upper) > clearance * (upper - lower)

        if self.method == "simulation":
            return self._simulate(problem, settled)
        limit = self._limit if self._reaches_tolerance else _BRIEF_WORK / 4
        enumeration = Enumeration(problem, self._workers, limit)
        enumeration.settle(settled)
        return _from_bounds(enumeration) if enumeration.useful else self._estimate(problem)

    def _estimate(self, problem: Problem) -> Estimate:
        if self.method != "simulation":
            undecided = self.method is None
            limit = self._limit if undecided else max(self._limit, 4 * _BRIEF_WORK)
            enumeration = Enumeration(problem, self._workers, limit)
            reached = enumeration.tighten(self._settings.tolerance, self._insists or not undecided)
            if undecided or not enumeration.useful:
                self._choose(enumeration, reached)
            if self.method == "enumeration":
                return _from_bounds(enumeration)
        return self._simulate(problem, None)

    def _choose(self, enumeration: Enumeration, reaches_tolerance: bool) -> None:
        if self._insists and not (reaches_tolerance or enumeration.useful):
            raise InputError(
                "`--method enumeration`: this design has too many likely outcomes to enumerate "
                "within the work limit. Use `--method simulation`, which gives a standard error "
                "of 0.0001 in seconds.",
                "method",
            )
        self._reaches_tolerance = reaches_tolerance
        self.method = "enumeration" if reaches_tolerance or self._insists else "simulation"

    def _simulate(
        self, problem: Problem, settled: Callable[[float, float], bool] | None
    ) -> Estimate:
        if problem not in self._simulations:
            if len(self._simulations) > 256:
                self._simulations.clear()
            seed, draws = self._settings.seed, self._settings.draws
            self._simulations[problem] = ConditionalSimulation(problem, self._workers, seed, draws)
        simulation = self._simulations[problem]

        def early(value: float, se: float) -> bool:
            reach = _EARLY_SE_MULTIPLE * se
            return settled is not None and settled(value - reach, value + reach)

        simulation.run(early)
        return Estimate("simulation", simulation.value, se=simulation.se, draws=simulation.draws)

    def _problem(self, trial: Trial, n: int) -> Problem:
        settings = self._settings
        layout = lay_out(trial, n)
        if trial.sign < 0:
            trial = trial.recoded()
        # With equal arms in every stratum the null distribution is symmetric: the rules agree.
        minlike = settings.two_sided == "minlike" and not layout.always_balanced
        name = "minlike" if minlike else self._rule
        rule = make_rule(name, settings.alpha, settings.sides, settings.continuity)
        return Problem(layout, trial.treatment, trial.control, rule)


def _from_bounds(enumeration: Enumeration) -> Estimate:
    bounds = enumeration.lower, enumeration.upper
    return Estimate("enumeration", sum(bounds) / 2, bounds)
