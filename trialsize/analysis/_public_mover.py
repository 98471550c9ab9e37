"""``mover``: Tang's stratified intervals for an endpoint whose one-sample results the user has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialsize.analysis import _mover
from trialsize.analysis._counts import Floats
from trialsize.analysis._normal import critical_value
from trialsize.design import _values
from trialsize.design._display import Summary
from trialsize.design._errors import InputError, invalid, quote, suggestion
from trialsize.design._frozen import Record

_KEYS = ("estimate", "variance", "interval", "lower", "upper")
_ADDITIVE_VARIANCE = ("mover-av", "mover-avl")
_LARGEST = 1e50  # Fieller's discriminant holds fourth powers
_ROUNDING = 1e-12  # the share of an interval's width by which it may miss its estimate


@dataclass(frozen=True, repr=False)
class MoverResult(Record):
    """A stratified estimate and its interval. ``warnings`` says why a value is None."""

    measure: str
    method: str
    level: float
    weights: tuple[float, ...]
    estimate: float | None
    lower: float | None
    upper: float | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, in which an unbounded value is ``"inf"``."""
        items = super().to_dict().items()
        return {name: "inf" if value == math.inf else value for name, value in items}

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        estimate, lower, upper = (
            "undefined" if value is None else f"{value:.4g}"
            for value in (self.estimate, self.lower, self.upper)
        )
        interval = f"{100 * self.level:.10g}% interval {lower} to {upper} ({self.method})"
        return Summary(f"{self.measure.capitalize()} {estimate}, {interval}", self.warnings)


def mover(
    *,
    treatment: Mapping[str, Any],
    control: Mapping[str, Any],
    weights: Sequence[float] | Floats,
    measure: str = "difference",
    method: str = "mover-ac",
    level: float = 0.95,
) -> MoverResult:
    """A stratified interval for any endpoint, from one-sample results in each stratum and arm.

    The methods are those of Tang (2021), arXiv:2110.12636, sections 2.2 and 2.3. The groups must
    be independent. Weights estimated from the outcomes need an effect common to the strata.

    Parameters
    ----------
    treatment, control
        Mappings with these keys, each with a value for every stratum:

        ``estimate``, ``variance``
            The estimate and its variance. ``mover-av`` and ``mover-avl`` need no variance.
        ``interval``
            A function that takes a confidence level and returns the strata's lower limits and
            their upper limits. The AC methods call it at levels below ``level``.
        ``lower``, ``upper``
            Limits at ``level``, in place of ``interval``, for ``mover-av`` and ``mover-avl``.
    weights
        One for each stratum, none negative. They are scaled to sum to 1.
    measure
        ``"difference"`` (treatment less control) or ``"ratio"`` (treatment over control), of the
        arms' weighted means. A ratio needs estimates and limits that are not negative.
    method
        ``"mover-ac"``, ``"mover-ac2"`` or ``"mover-av"``, which for a ratio are Fieller intervals;
        or the log-ratio intervals ``"mover-acl"`` and ``"mover-avl"``.
    level
        The two-sided confidence level.

    Examples
    --------
    The proportions of Tang's example 1, with Wilson's intervals and Mantel-Haenszel weights:

    >>> import numpy as np
    >>> from statistics import NormalDist
    >>> def arm(events, n):
    ...     def wilson(level):
    ...         z = NormalDist().inv_cdf((1 + level) / 2)
    ...         half = z * np.sqrt(events * (1 - events / n) + z**2 / 4)
    ...         return [(events + z**2 / 2 + side) / (n + z**2) for side in (-half, half)]
    ...
    ...     rate = events / n
    ...     return {"estimate": rate, "variance": rate * (1 - rate) / n, "interval": wilson}
    >>> n_treatment, n_control = np.array([16, 16, 18, 15]), np.array([79, 87, 90, 82])
    >>> mover(
    ...     treatment=arm(np.array([4, 2, 4, 1]), n_treatment),
    ...     control=arm(np.array([5, 3, 10, 3]), n_control),
    ...     weights=n_treatment * n_control / (n_treatment + n_control),
    ...     measure="ratio",
    ... )
    Ratio 2.674, 95% interval 1.373 to 5.093 (mover-ac)
    """
    measure = _values.choice(("difference", "ratio"))("measure", measure)
    is_ratio = measure == "ratio"
    methods = _mover.RATIO_METHODS if is_ratio else _mover.DIFFERENCE_METHODS
    method = _values.choice(methods)("method", method)
    level = _values.proportion("the confidence level")("level", level)
    shares = _numbers("weights", "weights", weights)
    if shares.min() < 0 or not shares.any():
        raise invalid("weights", shares.tolist(), "none may be negative, and one must be above 0.")
    shares /= shares.sum()

    arms = [
        _read_arm(name, given, len(shares), method, is_ratio)
        for name, given in (("treatment", treatment), ("control", control))
    ]
    combine = _mover.ratio if is_ratio else _mover.difference
    limits = combine(arms[0], arms[1], shares[np.newaxis], method, critical_value((1 - level) / 2))
    estimate, lower, upper = (
        None if np.isnan(value[0]) else float(value[0])
        for value in (limits.estimate, limits.lower, limits.upper)
    )
    missing = "estimate" if estimate is None else "interval"
    warnings = (f"There is no {missing}, as {limits.reason}.",) if limits.reason else ()
    return MoverResult(
        measure, method, level, tuple(shares.tolist()), estimate, lower, upper, warnings
    )


def _read_arm(name: str, given: Any, strata: int, method: str, is_ratio: bool) -> _mover.Arm:
    _check_keys(name, given, method)

    def column(what: str, value: Any, *, signed: bool = not is_ratio) -> Floats:
        values = _numbers(name, f"{name} {what}", value)
        shown = f"{name} {what} {quote(values.tolist())}"
        if len(values) != strata:
            raise InputError(f"{shown}: give one value for each weight, {strata} in all.", name)
        if not signed and values.min() < 0:
            purpose = "" if what == "variance" else " for a ratio"
            raise InputError(f"{shown}: no value may be negative{purpose}.", name)
        return values

    estimate = column("estimate", given["estimate"])
    variance = column("variance", given.get("variance", [0] * strata), signed=False)

    def limits(z: Floats | float) -> tuple[Floats, Floats]:
        level = math.erf(np.asarray(z).item() / math.sqrt(2))
        pair = given["interval"](level) if "interval" in given else (given["lower"], given["upper"])
        try:
            first, second = pair
        except (TypeError, ValueError):
            message = f"{name} interval returned {quote(pair)}: return (lower, upper)."
            raise InputError(message, name) from None
        lower, upper = column("lower", first, signed=True), column("upper", second, signed=True)
        slack = _ROUNDING * (upper - lower)
        faults = {
            "must hold its estimate": (lower > estimate + slack) | (upper < estimate - slack),
            "must not go below 0 for a ratio": is_ratio & (lower < -slack),
        }
        for rule, broken in faults.items():
            if broken.any():
                at = int(broken.argmax())
                raise InputError(
                    f"{name} has the estimate {estimate[at]:.12g} and the limits {lower[at]:.12g} "
                    f"and {upper[at]:.12g} in stratum {at + 1}: an interval {rule}.",
                    name,
                )
        return np.minimum(lower, estimate)[np.newaxis], np.maximum(upper, estimate)[np.newaxis]

    return _mover.Arm(estimate[np.newaxis], variance[np.newaxis], limits)


def _check_keys(name: str, given: Any, method: str) -> None:
    if not isinstance(given, Mapping):
        raise invalid(name, given, "give a dict with the keys estimate, variance and interval.")
    for key in given:
        if key not in _KEYS:
            known = f"the keys are {', '.join(_KEYS)}.{suggestion(str(key), _KEYS)}"
            raise InputError(f"{name} has the key {quote(key)}: {known}", name)
    fixed = "lower" in given or "upper" in given
    if fixed and "interval" in given:
        raise InputError(f"{name} has both interval and fixed limits: give only one.", name)
    if fixed and method not in _ADDITIVE_VARIANCE:
        raise InputError(
            f"{name} has fixed limits, but {method} needs limits at other levels. "
            "Give interval, a function of the confidence level, or use `--method mover-av`.",
            name,
        )
    needed = ["estimate", *(("lower", "upper") if fixed else ("interval",))]
    for key in needed if method in _ADDITIVE_VARIANCE else [*needed, "variance"]:
        if key not in given:
            raise InputError(f"{name} lacks the key {key}, which {method} needs.", name)
    if not fixed and not callable(given["interval"]):
        raise InputError(
            f"{name} interval {quote(given['interval'])}: give a function of the confidence "
            "level. Fixed limits go under the keys lower and upper.",
            name,
        )


def _numbers(option: str, what: str, value: Any) -> Floats:
    try:
        values = np.array(_values.by_stratum(_values.number)(what, value), ndmin=1)
    except InputError as error:
        raise InputError(str(error), option) from None
    if np.abs(values).max() > _LARGEST:
        message = f"{what} {quote(values.tolist())}: the limit is {_LARGEST:g}. Use a larger unit."
        raise InputError(message, option)
    return values
