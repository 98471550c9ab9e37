"""The public calls that a published value may name."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import trialsize as ts


def _plan(question: Callable[..., Any], inputs: Mapping[str, Any]) -> Any:
    of_design = {field.name for field in dataclasses.fields(ts.Design)}
    design = ts.Design(**{name: inputs[name] for name in inputs if name in of_design})
    return question(design, **{name: inputs[name] for name in inputs if name not in of_design})


# Each takes a case's inputs and returns a result that has ``to_dict``.
CALLS: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "sample_size": partial(_plan, ts.sample_size),
    "power": partial(_plan, ts.power),
    "detectable_effect": partial(_plan, ts.detectable_effect),
}
