"""One trial's covariate-adjusted tests and intervals, as parts of its analysis."""

import math
from dataclasses import dataclass, field, replace

from trialsize.analysis._adjusted import ADJUSTED, adjusted_fit, adjusted_limits, adjusted_test
from trialsize.analysis._counts import Significance
from trialsize.analysis._hypothesis import Hypothesis
from trialsize.analysis._patients import Fit, Patients
from trialsize.analysis._result import Interval, Verdict, single
from trialsize.analysis._selection import Key, as_interval

ADJUSTED_INTERVALS: dict[tuple[str, str], tuple[str | None, ...]] = {
    (measure, name): ("mh" if name == "koch" else None,)
    for name, method in ADJUSTED.items()
    for measure in method.measures
}

_PATIENTS_PER_COEFFICIENT = 20
_LARGE_STRATUM = 50  # Kuriki, Takahashi and Takeuchi, section 3.1


@dataclass
class Adjustment:
    """A test and an interval of the same method and measure share one fit."""

    patients: Patients
    working_model: str
    warnings: list[str]
    _fits: dict[tuple[str, str], Fit] = field(default_factory=dict)

    def test(self, name: str, hypothesis: Hypothesis) -> Significance:
        return adjusted_test(self._fit(name, ADJUSTED[name].measures[0]), hypothesis)

    def described(self, name: str, verdict: Verdict) -> Verdict:
        """The verdict with its t and degrees of freedom, or else as a chi-square."""
        statistic, df = verdict.statistic, float(self._fit(name, ADJUSTED[name].measures[0]).df[0])
        if statistic is None:
            return verdict
        if math.isfinite(df):
            return replace(verdict, df=df)
        return replace(verdict, statistic=statistic**2, z=statistic, df=1)

    def interval(self, key: Key, level: float) -> Interval:
        measure, _, name = key
        fit = self._fit(name, measure)
        found = as_interval(key, adjusted_limits(fit, measure, level), self.warnings)
        return replace(found, effect=ADJUSTED[name].effect, se=single(fit.se))

    def _fit(self, name: str, measure: str) -> Fit:
        if (name, measure) not in self._fits:
            fit = adjusted_fit(self.patients, name, measure, self.working_model)
            self._fits[name, measure] = fit
            if not fit.failure[0] and (caution := self._too_small(name)):
                self.warnings.append(f"The {name} standard error may be too small: {caution}.")
        return self._fits[name, measure]

    def _too_small(self, name: str) -> str:
        counts = self.patients.counts
        used = counts.weight > 0
        if name == "zhang-weighted" and counts.n[used].min() < _LARGE_STRATUM:
            return f"a stratum has fewer than {_LARGE_STRATUM} patients"
        arm = min(counts.treatment_n[used].sum(), counts.control_n[used].sum())
        coefficients = used.sum() + self.patients.covariates.shape[-1]
        if name == "zhang" and arm < _PATIENTS_PER_COEFFICIENT * coefficients:
            return (
                f"an arm has fewer than {_PATIENTS_PER_COEFFICIENT} patients for each coefficient "
                "of its working model"
            )
        return ""
