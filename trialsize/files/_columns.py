"""Named columns from any source of trial data: a file, a data frame, a mapping or an array."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from trialsize.design._errors import InputError, missing_extra, quote, suggestion
from trialsize.files._header import key
from trialsize.files._sheet import MAX_BYTES, MAX_ROWS, Stored, tidy, too_many_rows
from trialsize.files._table import Table, Wanted, read_table

COUNT_COLUMNS = ("treatment_events", "treatment_n", "control_events", "control_n")

_SAS_FILES = (".xpt", ".sas7bdat")


def read_columns(data: Any, wanted: Wanted) -> Table:
    if isinstance(data, str | os.PathLike):
        if Path(data).suffix.lower() in _SAS_FILES:
            return _from_sas(os.fspath(data), wanted)
        return read_table(data, wanted)
    if hasattr(data, "columns"):
        return _from_mapping({name: data[name] for name in data.columns}, wanted, "The data")
    if getattr(getattr(data, "dtype", None), "names", None):
        return _from_mapping({name: data[name] for name in data.dtype.names}, wanted, "The data")
    return _from_mapping(
        data if isinstance(data, Mapping) else _by_column(data), wanted, "The data"
    )


def _by_column(data: Any) -> dict[Any, list[Any]]:
    """From rows, which are mappings or the four counts of a stratum."""
    rows = list(data) if isinstance(data, Iterable) else []
    if rows and all(isinstance(row, Mapping) for row in rows):
        return {name: [row.get(name) for row in rows] for name in rows[0]}
    if rows and not any(isinstance(row, Iterable) for row in rows):
        rows = [rows]
    if not rows or not all(isinstance(row, Collection) and len(row) == 4 for row in rows):
        raise InputError(
            "The data must be a file, a data frame, a mapping of columns, or rows of "
            f"{', '.join(COUNT_COLUMNS)}."
        )
    return dict(zip(COUNT_COLUMNS, map(list, zip(*rows, strict=True)), strict=True))


def _headings(present: Iterable[Any], wanted: Wanted, name: str) -> dict[str, Any]:
    """The heading that holds each wanted column, whatever its letter case."""
    present, found = list(present), {}
    aliases = wanted.aliases or {}
    for column in (*wanted.required, *wanted.optional):
        spellings = {key(column), *(key(a) for a in aliases if aliases[a] == column)}
        matches = [heading for heading in present if heading == column] or [
            heading for heading in present if key(str(heading)) in spellings
        ]
        if len(matches) > 1:
            raise InputError(f"{name}: the columns {quote(matches)} all match {quote(column)}.")
        if matches:
            found[column] = matches[0]
        elif column in wanted.required:
            mend = suggestion(column, map(str, present))
            raise InputError(
                f"{name}: there is no column {quote(column)} among {quote(present)}.{mend}"
            )
    return found


def _from_mapping(data: Mapping[Any, Any], wanted: Wanted, name: str) -> Table:
    columns = {}
    for column, heading in _headings(data, wanted, name).items():
        values = data[heading]
        if isinstance(values, str) or not isinstance(values, Collection):
            values = values.to_list() if hasattr(values, "to_list") else [values]
        if len(values) > MAX_ROWS:
            raise too_many_rows(name, MAX_ROWS)
        columns[column] = _texts(values.tolist() if hasattr(values, "tolist") else values)
    lengths = set(map(len, columns.values()))
    if len(lengths) > 1 or lengths == {0}:
        raise InputError(
            f"{name}: the columns must have the same number of rows, and at least one."
        )
    return Table(name, list(map(str, data)), columns, [], list(range(1, lengths.pop() + 1)))


def _texts(values: Iterable[Any]) -> list[str]:
    known: dict[str, str] = {}
    cells = []
    for value in values:
        text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
        if text not in known:
            absent = value is None or text in ("<NA>", "NaT")
            absent = absent or (isinstance(value, float) and math.isnan(value))
            number = isinstance(value, int | float) and not isinstance(value, bool)
            known[text] = "" if absent else Stored(text) if number else tidy(text)
        cells.append(known[text])
    return cells


def _from_sas(path: str, wanted: Wanted) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"Reading {path}", "sas", "pyreadstat") from None
    read = pyreadstat.read_xport if path.lower().endswith(".xpt") else pyreadstat.read_sas7bdat
    try:
        if os.path.getsize(path) > MAX_BYTES:
            raise InputError(f"{path} is too large: the limit is 1 GiB.")
        about = read(path, metadataonly=True, output_format="dict")[1]
        if (about.number_rows or 0) > MAX_ROWS:
            raise too_many_rows(path, MAX_ROWS)
        names = list(_headings(about.column_names, wanted, path).values())
        columns = read(path, usecols=names, row_limit=MAX_ROWS + 1, output_format="dict")[0]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise InputError(f"Cannot read {path} as a SAS file: {error}.") from None
    return _from_mapping(columns, wanted, path)
