"""The tests and intervals of a binary outcome, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from trialsize.analysis import _binary_intervals, _fisher, _odds_ratio, _score, _w_square
from trialsize.analysis import _mantel_haenszel as mh
from trialsize.analysis._counts import Counts, Limits, Significance
from trialsize.analysis._hypothesis import Hypothesis


@dataclass(frozen=True)
class Procedure:
    run: Callable[[Counts, Hypothesis], Significance]
    squared: bool = False  # whether custom reports its z as a chi-square


PROCEDURES = {
    "exact": Procedure(partial(_fisher.fisher_test, mid_p=False)),
    "mid-p": Procedure(partial(_fisher.fisher_test, mid_p=True)),
    "cmh": Procedure(partial(mh.z_test, mh.cmh_variance), squared=True),
    "cochran": Procedure(partial(mh.z_test, mh.cochran_variance), squared=True),
    "cochran-pre": Procedure(partial(mh.z_test, mh.pre_variance), squared=True),
    "cochran-post": Procedure(partial(mh.z_test, mh.post_variance), squared=True),
    "w-square": Procedure(_w_square.w_square),
    "yanagawa": Procedure(_score.yanagawa),
    "miettinen-nurminen": Procedure(partial(_score.score_test, unbiased=True)),
    "farrington-manning": Procedure(partial(_score.score_test, unbiased=False)),
    "breslow-day": Procedure(partial(_odds_ratio.breslow_day, tarone=False)),
    "breslow-day-tarone": Procedure(partial(_odds_ratio.breslow_day, tarone=True)),
}

_PLAIN: dict[tuple[str, str], Callable[[Counts, float], Limits]] = {
    ("risk_difference", "miettinen-nurminen"): partial(_score.difference_interval, unbiased=True),
    ("risk_difference", "farrington-manning"): partial(_score.difference_interval, unbiased=False),
    ("risk_ratio", "miettinen-nurminen"): partial(_score.ratio_interval, unbiased=True),
    ("risk_ratio", "farrington-manning"): partial(_score.ratio_interval, unbiased=False),
    ("odds_ratio", "dually-consistent"): _odds_ratio.mantel_haenszel_interval,
    ("odds_ratio", "exact"): _fisher.exact_interval,
}
_IMPLIED = {
    ("risk_difference", "cochran-pre"): mh.pre_variance,
    ("risk_difference", "cochran-post"): mh.post_variance,
}

# The weights that each (measure, method) can take; the exact odds ratio has none.
INTERVALS: dict[tuple[str, str], tuple[str | None, ...]] = {
    **_binary_intervals.METHODS,
    **dict.fromkeys([*_PLAIN, *_IMPLIED], ("mh",)),
    ("odds_ratio", "exact"): (None,),
}


def interval(
    counts: Counts,
    measure: str,
    weights: str | None,
    method: str,
    level: float,
    hypothesis: Hypothesis,
) -> Limits:
    if (measure, method) in _PLAIN:
        return _PLAIN[measure, method](counts, level)
    if (measure, method) in _IMPLIED:
        return mh.implied_interval(_IMPLIED[measure, method], counts, level, hypothesis)
    assert weights is not None
    return _binary_intervals.binary_interval(counts, measure, method, weights, level)
