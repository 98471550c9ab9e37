"""Recomputes each published value and judges it."""

import json
import math
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from types import MappingProxyType
from typing import Any

import trialsize as ts
from trialsize.design import _progress
from trialsize.validation._calls import CALLS
from trialsize.validation._published import PublishedValue, published_files, read_values
from trialsize.validation._record import Check, Record, Status

Results = dict[str, dict[str, Any]]  # by call and inputs, since quantities often share a result


def run_validation(files: Iterable[Path] | None = None) -> Record:
    """Checks the values in ``files``; by default, all that come with trialsize."""
    chosen = published_files() if files is None else files
    values = [value for file in chosen for value in read_values(file)]
    results: Results = {}
    checks = []
    for number, value in enumerate(values, start=1):
        with _progress.part(f"Check {number} of {len(values)}: {value.source}"):
            checks.append(_check(value, results))
    return Record(
        checks=tuple(checks),
        sources=MappingProxyType({value.source: value.about for value in values}),
        environment=MappingProxyType(_environment()),
    )


def _check(value: PublishedValue, results: Results) -> Check:
    status, computed, note = _judge(value, results)
    return Check(
        source=value.source,
        case=value.case,
        quantity=value.label,
        published=value.printed,
        expected=value.expected,
        computed=computed,
        tolerance=value.tolerance,
        status=status,
        note=note,
    )


def _judge(value: PublishedValue, results: Results) -> tuple[Status, float | None, str]:
    if value.skip or value.expected is None:
        return "skipped", None, value.skip
    try:
        computed = _compute(value, results)
    except Exception as error:  # a fault in one case must not hide the others
        return "fail", None, f"{type(error).__name__}: {error}"
    if abs(computed - value.expected) <= value.tolerance:
        return "pass" if value.corrected is None else "misprint", computed, value.reason
    return "fail", computed, value.reason


def _compute(value: PublishedValue, results: Results) -> float:
    key = json.dumps([value.call, value.inputs], sort_keys=True)
    if key not in results:
        results[key] = CALLS[value.call](value.inputs).to_dict()
    found: Any = results[key]
    for part in value.path.split("."):
        found = _item(found, part) if isinstance(found, list) else found[part]
    if not isinstance(found, int | float) or not math.isfinite(found):
        raise ValueError(f"{value.path} is {found!r}, not a finite number.")
    return value.times * found**value.power + value.plus


def _item(items: list[Any], part: str) -> Any:
    """The item at a position, or the one that ``measure/weights/method`` names."""
    if part.lstrip("-").isdecimal():
        return items[int(part)]
    for item in items:
        keys = [key for key in ("measure", "weights", "method") if key in item]
        if "/".join(item[key] or "" for key in keys) == part:
            return item
    raise KeyError(part)


def _environment() -> dict[str, str]:
    return {
        "trialsize": ts.__version__,
        "python": platform.python_version(),
        **{package: _version(package) for package in ("numpy", "scipy", "numba")},
        "platform": platform.platform(),
    }


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
