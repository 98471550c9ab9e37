"""Finding the sheet and the row that hold the wanted column names."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from trialsize.design._errors import InputError, quote
from trialsize.files._sheet import HEADER_ROWS, Sheet

_SEPARATORS = re.compile(r"[\s_.\-\u00ad\u200b\u2010-\u2015\ufeff]+")
_LIKENESS = 0.75  # passes two swapped letters in four, but not "score" for "source"


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    cells: list[str]
    found: int

    @property
    def rank(self) -> tuple[int, int]:
        return self.found, sum(map(bool, self.cells)) if self.found else 0


def key(heading: str) -> str:
    """What is left of a heading without its letter case and word separators."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", heading).casefold())


def resembled(heading: str, names: Iterable[str]) -> str | None:
    """The name that a heading seems to misspell, or to follow with a unit."""
    known = {key(name): name for name in names}
    bare = re.sub(r"[(\[%].*", "", key(heading[:200]))
    close = difflib.get_close_matches(bare, known, n=1, cutoff=_LIKENESS)
    return known[close[0]] if close else None


def find_header(sheets: Sequence[Sheet], wanted: Mapping[str, str], name: str) -> Header:
    """The first row with the most wanted columns. ``wanted`` maps keys to column names."""
    headers: list[Header] = []
    failures: list[InputError] = []
    for sheet in sheets:
        try:
            for line, cells in islice(sheet.rows(), HEADER_ROWS):
                found = {wanted[k] for k in map(key, cells) if k in wanted}
                headers.append(Header(sheet, line, [cell.strip() for cell in cells], len(found)))
        except InputError as error:  # perhaps only for having split at the wrong delimiter
            failures.append(error)
    best = max(headers, key=lambda header: header.rank, default=None)
    if best is None or not best.found:
        raise failures[0] if failures else _no_header(headers, wanted, name)
    for other in headers:
        if other.found == best.found and other.sheet.title != best.sheet.title:
            raise InputError(
                f"{name}: the sheets {quote(best.sheet.title)} and {quote(other.sheet.title)} "
                "both have the columns. Hide or delete the one that is not meant."
            )
    return best


def _no_header(rows: Sequence[Header], wanted: Mapping[str, str], name: str) -> InputError:
    if not rows:
        return InputError(f"{name} is empty. It needs a row of column names and rows of values.")
    names = list(dict.fromkeys(wanted.values()))
    hints = (
        f" Line {row.line} has {quote(cell)}. Did you mean {close}?"
        for row in rows
        for cell in row.cells[:100]
        if (close := resembled(cell, names))
    )
    return InputError(
        f"{name} has no header: no row names any of {', '.join(names)}. Put the column names "
        f"above the values, separated by commas, semicolons or tabs in a CSV.{next(hints, '')}"
    )
