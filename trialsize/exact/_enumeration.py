"""Guaranteed bounds on a chance of rejecting, tightened pass by pass as far as is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from trialsize.exact._direct import direct_bounds, predicted_work
from trialsize.exact._merged import Pass
from trialsize.exact._problem import MINLIKE, Problem
from trialsize.exact._workers import Meter, TooMuchWork, Workers

_ROUNDING = 2e-13  # added on each side, for the rounding errors of the sums
_FINEST = 1e-13  # the least mass worth leaving out
_QUICK_WORK = 1e6  # a direct sum this small beats the fixed costs of merging
_FIRST_PRICE = 2.0**-13
_USELESS_WIDTH = 0.25
_TRIAL_WORK = 1.5e9  # spent on bounds that will not reach the tolerance


@dataclass(frozen=True)
class _Step:
    price: float
    width: float
    work: float


class Enumeration:
    """The bounds ``lower`` and ``upper``, which start as 0 and 1.

    Every choice follows from counted work, never from the clock, so the same problem gives the
    same digits under any load.
    """

    def __init__(self, problem: Problem, workers: Workers, limit: float) -> None:
        self.lower, self.upper = 0.0, 1.0
        self._problem = problem
        self._workers = workers
        self._meter = Meter(limit)
        self._forecasting = False
        self._direct_work = predicted_work(problem, 1e-9)
        self._direct = (
            len(problem.control) == 1
            or problem.rule.kind == MINLIKE
            or self._direct_work < _QUICK_WORK
        )

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def useful(self) -> bool:
        return self.width <= _USELESS_WIDTH

    def tighten(self, tolerance: float, persist: bool = False) -> bool:
        """Try for a width within the tolerance, and tell whether that was reached.

        The work stops as soon as the limit is predicted to fall short; with ``persist`` it goes
        on for a moment, to leave bounds that say something.
        """
        try:
            if self._direct:
                self._sum_directly(tolerance, persist)
            else:
                self._merge_to(tolerance, persist)
        except TooMuchWork:
            pass
        return self.width <= tolerance

    def can_reach(self, tolerance: float, persist: bool = False) -> bool:
        """Whether ``tighten`` would succeed; a pass that is sure to fit the limit is spared."""
        if self._direct and self._direct_work < _QUICK_WORK * 100:
            return True
        self._forecasting = True
        return self.tighten(tolerance, persist) or not self._forecasting

    def settle(self, settled: Callable[[float, float], bool]) -> None:
        """Tighten until ``settled(lower, upper)``, or to the limit of work or precision.

        The resolutions are the same for every problem, so neighbouring n share their tables.
        """
        try:
            for level in range(12):
                if self._direct:
                    quick = self._direct_work < _QUICK_WORK
                    self._add_direct(_FINEST if quick else max(1e-3 / 300**level, _FINEST))
                else:
                    price = _FIRST_PRICE / 32**level
                    self._add_merged(price, 200 * price)
                if settled(self.lower, self.upper) or self.width < 1e-11:
                    return
        except TooMuchWork:
            pass

    def _sum_directly(self, tolerance: float, persist: bool) -> None:
        if persist and self._direct_work > self._meter.limit / 2:
            self._add_direct(1e-2)
        dropped = _FINEST if self._direct_work < 20 * _QUICK_WORK else tolerance / 2
        while self.width > tolerance and dropped >= _FINEST / 10:
            self._add_direct(dropped)
            dropped /= 30

    def _merge_to(self, tolerance: float, persist: bool) -> None:
        limit = self._meter.limit
        self._meter.limit = min(limit, 2 * _TRIAL_WORK)
        steps = [self._add_merged(_FIRST_PRICE, 0.02)]
        while self.width > tolerance and len(steps) < 12:
            hopeless = _least_work(steps[-1], tolerance) > limit - self._meter.spent
            if hopeless and not persist:
                return
            self._meter.limit = limit if self.useful else min(limit, _TRIAL_WORK)
            if hopeless:
                self._meter.limit = min(self._meter.limit, 4 * _TRIAL_WORK)
            if self._forecasting and _most_work(steps, tolerance) < limit - self._meter.spent:
                self._forecasting = False
                return
            price, width = _next_pass(steps, tolerance)
            steps.append(self._add_merged(price, width))

    def _add_direct(self, dropped: float) -> None:
        self._narrow(*direct_bounds(self._problem, dropped, self._meter, self._workers))

    def _add_merged(self, price: float, width: float) -> _Step:
        """One pass, whose truncations are small beside an expected width."""
        cut = max(0.4 * min(width, 0.01), _FINEST) / len(self._problem.control) ** 2
        before = self._meter.spent
        self._narrow(*Pass(self._problem, price, cut, self._workers).bounds(self._meter))
        return _Step(price, self.width, self._meter.spent - before)

    def _narrow(self, lower: float, upper: float) -> None:
        self.lower = max(self.lower, lower - _ROUNDING)
        self.upper = min(self.upper, upper + _ROUNDING)


def _least_work(step: _Step, tolerance: float) -> float:
    """An optimistic forecast of the work of a pass that reaches the tolerance."""
    return step.work * (step.width / tolerance) ** (1 / 3 if step.width > 0.1 else 1 / 4)


def _most_work(steps: list[_Step], tolerance: float) -> float:
    """A pessimistic forecast: that work buys width no better than in the last pass."""
    if len(steps) == 1 or steps[-1].width > steps[-2].width / 2:
        return math.inf
    previous, last = steps[-2:]
    exponent = math.log(max(last.work / previous.work, 1.5)) / math.log(previous.width / last.width)
    return 2 * last.work * (last.width / tolerance) ** min(exponent, 5)


def _next_pass(steps: list[_Step], tolerance: float) -> tuple[float, float]:
    """The next price and the width to expect of it.

    Width and work are close to powers of the price. The width's exponent rises towards 0.9 as the
    states get resolved, and the work's falls towards 0.
    """
    last = steps[-1]
    if len(steps) == 1:
        return last.price / 64, max(last.width / 100, tolerance)
    previous = steps[-2]
    span = math.log(previous.price / last.price)
    narrowing = min(max(math.log(previous.width / last.width) / span + 0.15, 0.4), 0.85)
    growth = max(math.log(last.work / previous.work) / span, 0.01)
    wanted = math.log(last.width / (0.7 * tolerance)) / narrowing
    affordable = math.log(12) / growth
    # A last pass is worth a longer stride; any other should leave it a short one.
    stride = wanted if wanted < 1.2 * affordable else min(affordable, wanted - 3)
    stride = max(stride, math.log(2))
    return last.price / math.exp(stride), max(last.width / math.exp(0.9 * stride), tolerance)
