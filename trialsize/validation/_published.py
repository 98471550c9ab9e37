"""Reads the published values.

Each TOML file holds one family of sources as ``[[group]]`` tables, with these keys:

source, about
    A short title; and where the figures come from, with their precision.
call, inputs
    The public function that recomputes them, and the options that all rows share.
columns
    The options that differ from row to row, if any.
quantities
    What the source gives. Each has a ``path`` into the result's ``to_dict()``, such as ``power``
    or ``strata.0.n_control``, and an absolute ``tolerance``. It may have a ``label``, a ``call``
    and further ``inputs`` of its own, and ``times``, a factor that takes the result to the
    source's unit (0.5 for patients per arm).
rows
    A value for each column, then one for each quantity: a number, ``"-"`` where the source has
    none, or ``{printed, corrected, reason}`` for a misprint.
"""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_ABSENT = "-"


@dataclass(frozen=True, kw_only=True)
class PublishedValue:
    """One figure of a source, and how to recompute it."""

    source: str
    about: str
    case: str
    label: str
    call: str
    inputs: Mapping[str, Any]
    path: str
    times: float = 1
    tolerance: float
    printed: float
    corrected: float | None = None
    reason: str = ""

    @property
    def expected(self) -> float:
        return self.printed if self.corrected is None else self.corrected


def published_files() -> list[Path]:
    """The data files: inside the package once it is installed, else in the checkout."""
    package = Path(__file__).resolve().parent
    for folder in (package / "published", package.parents[1] / "validation" / "published"):
        if files := sorted(folder.glob("*.toml")):
            return files
    raise FileNotFoundError(f"{package / 'published'} holds no values. Reinstall trialsize.")


def read_values(file: Path) -> list[PublishedValue]:
    groups = tomllib.loads(file.read_text(encoding="utf-8"))["group"]
    return [value for group in groups for row in group["rows"] for value in _row(group, row)]


def _row(group: Mapping[str, Any], row: list[Any]) -> Iterator[PublishedValue]:
    columns, quantities = group.get("columns", []), group["quantities"]
    if len(row) != len(columns) + len(quantities):
        raise ValueError(
            f"{group['source']}: the row {row} needs {len(columns) + len(quantities)} values."
        )
    varying = dict(zip(columns, row, strict=False))
    shared = group.get("inputs", {})
    for quantity, cell in zip(quantities, row[len(columns) :], strict=True):
        if cell == _ABSENT:
            continue
        fields = {"label": quantity["path"], "call": group["call"]} | quantity
        fields["inputs"] = shared | varying | quantity.get("inputs", {})
        yield PublishedValue(
            source=group["source"],
            about=" ".join(group["about"].split()),
            case=_describe(varying or shared),
            **fields,
            **(cell if isinstance(cell, dict) else {"printed": cell}),
        )


def _describe(inputs: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_spell(value)}" for name, value in inputs.items())


def _spell(value: Any) -> str:
    return ",".join(map(_spell, value)) if isinstance(value, list) else str(value).lower()
