"""The planning calls by name, for callers that hold every option in one mapping."""

from collections.abc import Callable, Mapping
from typing import Any

from trialsize.design._design import Design
from trialsize.design._options import DESIGN_OPTIONS, OPTIONS
from trialsize.planning._effect import detectable_effect
from trialsize.planning._power import power
from trialsize.planning._result import Plan
from trialsize.planning._size import sample_size

_CALLS: dict[str, Callable[..., Plan]] = {
    "size": sample_size,
    "power": power,
    "effect": detectable_effect,
}


def split(values: Mapping[str, Any]) -> tuple[Design, dict[str, Any]]:
    """The design, and the options that are not part of it."""
    design = Design(**{name: value for name, value in values.items() if name in DESIGN_OPTIONS})
    return design, {name: value for name, value in values.items() if name not in DESIGN_OPTIONS}


def for_question(question: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options less those of other questions: one design file serves them all."""
    return {name: value for name, value in options.items() if question in OPTIONS[name].questions}


def ask(question: str, values: Mapping[str, Any]) -> Plan:
    design, options = split(values)
    return _CALLS[question](design, **for_question(question, options))
