"""The least n under a power that does not rise steadily.

Discreteness makes exact power saw-toothed in n, so bisection can miss the least n. The search
finds a candidate so far below the target that no tooth of a smaller n can reach it, and goes up
from there. Distances are taken on the probit scale, where the trend is nearly linear in √n.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from trialsize.analysis import _normal
from trialsize.design import _progress
from trialsize.design._errors import InputError
from trialsize.design._limits import MAX_N
from trialsize.planning._estimate import Estimate

STABLE_RUN = 10  # candidates after n_stable that reach the power too
_DENSE = 250  # up to this many candidates within a tooth of the target, each is computed
_CLUMP = 4  # past that, at least this many in a row between skips
_FEW = 600  # among the first candidates, none is skipped
_STEEPEST = 2.5  # along one tooth, power rises at most about twice as fast as its trend


@dataclass(frozen=True)
class Trend:
    """What the normal approximation says about the power near the answer."""

    n: float  # where it reaches the target
    rise: float  # of the probit from n = 0 to there
    tooth: float  # the most by which a smaller n can do better there, in probits
    period: float = 2  # patients until the smaller arm gains one
    lumpy: float = 0  # below this n a cell is so small that its rounding outweighs any trend


@dataclass(frozen=True)
class Found:
    n: int
    n_range: tuple[int, int]
    n_stable: int | None
    floor: int  # candidates below this were not computed
    skipped: bool  # whether some above it were not either


class Search:
    def __init__(
        self,
        compare: Callable[[int, float, float], Estimate],
        target: float,
        step: int,
        trend: Trend,
    ) -> None:
        """``compare(n, target, clearance)`` is the power at n, as in ``Engine.compare``."""
        self._compare = compare
        self._target = target
        self._step = step
        self._trend = trend
        self._least = step * math.ceil(2 / step)
        within_tooth = trend.tooth / self._slope(trend.n) / step
        self._dense = within_tooth <= _DENSE or trend.n <= _FEW * step
        self._clump = max(_CLUMP, min(trend.period / step, 100))
        self.expected_candidates = STABLE_RUN + min(within_tooth, trend.n / step, _DENSE)
        self._skipped = False
        self._known: dict[int, Estimate] = {}

    def run(self) -> Found:
        floor = self._floor()
        first = self._first(floor, attrgetter("upper"))
        n = first and self._first(first, attrgetter("value"))
        if first is None or n is None:
            raise InputError(
                f"No n up to the limit of {MAX_N:,} reaches `--power {self._target}`. Plan for "
                "a larger effect or a lower power.",
                "power",
            )
        last = self._first(n, attrgetter("lower")) or MAX_N
        return Found(n, (first, last), self._stable(n), floor, self._skipped)

    def _slope(self, n: float) -> float:
        """The trend's rise in probits for one more patient."""
        return self._trend.rise / (2 * math.sqrt(n * self._trend.n))

    def _shortfall(self, power: float) -> float:
        return _normal.quantile(self._target) - _normal.quantile(min(max(power, 1e-9), 1 - 1e-9))

    def _candidate(self, n: float) -> int:
        return max(int(min(n, MAX_N) // self._step) * self._step, self._least)

    def _floor(self) -> int:
        """A candidate whose power is a whole tooth below the target, or the least of all."""
        tooth = self._trend.tooth
        level = _normal.cdf(_normal.quantile(self._target) - tooth)
        n = self._candidate(self._trend.n * max(1 - 1.1 * tooth / self._trend.rise, 0) ** 2)
        while n > self._least:
            _progress.step(f"Ruling out n below {n:,}")
            estimate = self._compare(n, level, 0.0)
            if estimate.upper < level:
                return self._least if n < min(self._trend.lumpy, _DENSE * self._step) else n
            back = max(tooth - self._shortfall(estimate.value), tooth / 8) / self._slope(n)
            n = self._candidate(n - min(max(back, self._step), n / 2))
        return n

    def _at(self, n: int) -> Estimate:
        if n not in self._known:
            _progress.step(f"Trying n = {n:,}")
            self._known[n] = self._compare(n, self._target, 0.0 if self._dense else 1.0)
        return self._known[n]

    def _first(self, n: int, power: Callable[[Estimate], float]) -> int | None:
        """The first candidate from n on where this reading of the power reaches the target."""
        start, best, misses = n, 0.0, 0
        while n <= MAX_N:
            reading = power(self._at(n))
            if reading >= self._target:
                return n
            best, misses, stride = max(best, reading), misses + 1, self._step
            # A scan that runs long was misled by the trend, and skips too.
            if misses >= self._clump and (not self._dense or n - start > _FEW * self._step):
                reach = min(self._shortfall(best) / (_STEEPEST * self._slope(n)), n / 4)
                stride = max(int(reach // self._step), 1) * self._step
                self._skipped |= stride > self._step
                best, misses = 0.0, 0
            n += stride
        return None

    def _stable(self, n: int) -> int | None:
        while (end := n + STABLE_RUN * self._step) <= MAX_N:
            run = range(end, n - 1, -self._step)
            miss = next((k for k in run if self._at(k).value < self._target), None)
            if miss is None:
                return n
            n = self._first(miss, attrgetter("value")) or MAX_N
        return None
