"""The named columns of a CSV file or an xlsx workbook."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from trialsize.design import _progress
from trialsize.design._errors import InputError, quote
from trialsize.files._csv import text_sheets
from trialsize.files._header import Header, find_header, key, resembled
from trialsize.files._numerals import decimal_marks, read_number
from trialsize.files._sheet import MAX_BYTES, MAX_ROWS, Sheet, Stored, Unsaved, tidy, too_many_rows
from trialsize.files._text import read_bytes
from trialsize.files._xlsx import workbook_sheets

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SHARED_CELLS = 10_000  # distinct values of a column that are kept once, to save memory


@dataclass(frozen=True)
class Wanted:
    """The columns to read. ``aliases`` maps other headings to their names.

    With ``others``, the remaining columns are kept too, for a caller that checks them.
    """

    required: Collection[str] = ()
    optional: Collection[str] = ()
    aliases: Mapping[str, str] | None = None
    others: bool = False
    max_rows: int = MAX_ROWS


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text under the caller's names; an empty cell is ``""``."""

    name: str
    headings: list[str]
    columns: dict[str, list[str]]
    others: list[tuple[str, list[str]]]
    lines: list[int]

    def error(self, column: str, row: int, problem: str) -> InputError:
        """The error ``file, line 3, column value: problem``. Rows count from 0."""
        cell = self.columns[column][row]
        shown = quote(cell) if cell else "is empty"
        return InputError(f"{self.name}, line {self.lines[row]}, {column} {shown}: {problem}")

    def number(self, column: str, row: int, *, whole: bool = False) -> float:
        try:
            return read_number(self.columns[column][row], lambda: self._marks, whole=whole)
        except ValueError as error:
            raise self.error(column, row, str(error)) from None

    def numbers(
        self, column: str, *, whole: bool = False, missing: Collection[str] = ("",)
    ) -> list[float | None]:
        """The column's numbers, with None for each cell that is one of ``missing``."""
        known: dict[str, float | None] = dict.fromkeys(missing)
        stored: dict[str, float | None] = dict.fromkeys(missing)
        values = []
        for row, cell in enumerate(self.columns[column]):
            seen = stored if isinstance(cell, Stored) else known
            if cell not in seen:
                seen[cell] = self.number(column, row, whole=whole)
            values.append(seen[cell])
        return values

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(set(chain.from_iterable(self.columns.values())))


def read_table(path: str | os.PathLike[str], wanted: Wanted) -> Table:
    return parse_table(read_bytes(path, MAX_BYTES, "1 GiB"), os.fspath(path), wanted)


def parse_table(data: bytes, name: str, wanted: Wanted) -> Table:
    """The table in a file's bytes, whose content tells its format. ``name`` is for messages.

    >>> table = parse_table(b"Plan\\nArm;Event rate\\nA;12,5 %\\n", "a.csv", Wanted(["event_rate"]))
    >>> table.numbers("event_rate"), table.lines
    ([0.125], [3])
    """
    names = {column: column for column in (*wanted.required, *wanted.optional)}
    names |= wanted.aliases or {}
    header = find_header(_sheets(data, name), {key(k): v for k, v in names.items()}, name)
    places = _places(header, names, name)
    for column in wanted.required:
        if column not in places:
            close = resembled(column, filter(None, header.cells))
            raise InputError(
                f"{name}, line {header.line}: there is no column {quote(column)} among "
                f"{quote([cell for cell in header.cells if cell])}."
                + (f" Is it {quote(close)}?" if close else "")
            )
    rest = [j for j in range(len(header.cells)) if wanted.others and j not in places.values()]
    cells, lines = _body(header, {*places.values(), *rest}, wanted.max_rows, name)
    columns = {column: cells[j] for column, j in places.items()}
    table = Table(name, header.cells, columns, [(header.cells[j], cells[j]) for j in rest], lines)
    if header.sheet.delimiter is None:
        _refuse_unsaved(table)
    return table


def _sheets(data: bytes, name: str) -> Sequence[Sheet]:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is too large: the limit is 1 GiB.")
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{name} is an old .xls workbook, or has a password. Save it as xlsx without a "
            "password, or as CSV."
        )
    return workbook_sheets(data, name) if data.startswith(b"PK\3\4") else text_sheets(data, name)


def _places(header: Header, names: Mapping[str, str], name: str) -> dict[str, int]:
    places: dict[str, int] = {}
    keys = [key(cell) for cell in header.cells]
    for heading, column in names.items():
        for j in (j for j, found in enumerate(keys) if found == key(heading)):
            if (first := places.setdefault(column, j)) != j:
                raise InputError(
                    f"{name}, line {header.line}: columns {first + 1} "
                    f"({quote(header.cells[first])}) and {j + 1} ({quote(header.cells[j])}) "
                    f"both give {column}. Rename or delete one of them."
                )
    return places


def _body(
    header: Header, places: Collection[int], limit: int, name: str
) -> tuple[dict[int, list[str]], list[int]]:
    sheet, width = header.sheet, len(header.cells)
    if sheet.surely_longer(header.line, limit):
        raise too_many_rows(name, limit)
    columns: dict[int, list[str]] = {j: [] for j in places}
    targets: list[tuple[int, list[str], dict[str, str]]] = [(j, columns[j], {}) for j in places]
    lines: list[int] = []
    for line, cells in sheet.rows():
        if line <= header.line:
            continue
        if len(cells) != width:
            _check_overflow(header, line, cells, name)
            cells += [""] * (width - len(cells))
        if len(lines) == limit:
            raise too_many_rows(name, limit)
        lines.append(line)
        if not line % 2**16:
            _progress.step(f"Reading {name}, line {line:,}")
        for j, column, shared in targets:
            cell = cells[j]
            if sheet.delimiter is None:
                column.append(cell)
            elif (text := shared.get(cell)) is not None:
                column.append(text)
            else:
                column.append(text := tidy(cell))
                if len(shared) < _SHARED_CELLS:
                    shared[cell] = text
    if not lines:
        raise InputError(f"{name} has no rows under its header on line {header.line}. Add them.")
    return columns, lines


def _check_overflow(header: Header, line: int, cells: list[str], name: str) -> None:
    """A long row of text may have had a cell split in two; a worksheet's cells cannot shift."""
    if header.sheet.delimiter is None or len(cells) < len(header.cells):
        return
    named = max(j for j, heading in enumerate(header.cells, 1) if heading)
    if extra := next((cell for cell in cells[named:] if cell.strip()), None):
        raise InputError(
            f"{name}, line {line}: {quote(extra)} lies past the last column of the header. "
            f"Put quotation marks around a cell that holds {header.sheet.delimiter!r}, or give "
            "the column a name."
        )


def _refuse_unsaved(table: Table) -> None:
    for column, cells in table.columns.items():
        for row, cell in enumerate(cells):
            if isinstance(cell, Unsaved):
                raise table.error(
                    column,
                    row,
                    "this formula has no saved value. Open the workbook in a spreadsheet "
                    "program and save it, or type the value.",
                )
