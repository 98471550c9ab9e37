"""A column as codes of its distinct values."""

import re
from collections.abc import Collection
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from trialsize.design._errors import InputError, flag, quote, suggestion
from trialsize.files._table import Table

_NUMBER = re.compile(r"[+-]?\d{1,30}([.,]0+|\.\d{1,30})?")


def _plain(text: str) -> str:
    """Letter case does not tell values apart, and 1.0 is 1."""
    if _NUMBER.fullmatch(text):
        return format(Decimal(text.replace(",", ".")).normalize() + 0, "f")
    return " ".join(text.split()).casefold()


def _order(text: str) -> tuple[bool, float, list[tuple[int, str]]]:
    number = bool(_NUMBER.fullmatch(text))
    runs = re.split(r"(\d+)", text)
    return (
        not number,
        float(text) if number else 0,
        [(len(r) * (i % 2), r) for i, r in enumerate(runs)],
    )


class Levels:
    """``codes`` index ``labels``, which are in natural order. A missing value has the code -1."""

    def __init__(self, table: Table, column: str, missing: Collection[str]) -> None:
        self.column = column
        cells = table.columns[column]
        self._absent = {"", *map(_plain, missing)}
        plain = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
        present = sorted(set(plain.values()) - self._absent, key=_order)
        self._code = {text: code for code, text in enumerate(present)}
        spelling = {text: cell for cell, text in reversed(plain.items())}
        self.labels = [_label(text, spelling[text]) for text in present]
        self.gaps = sorted({cell or "empty" for cell in plain if plain[cell] in self._absent})
        code = {cell: self._code.get(text, -1) for cell, text in plain.items()}
        self.codes = np.fromiter(map(code.__getitem__, cells), np.int64, len(cells))

    def code_of(self, value: str) -> int | None:
        return -1 if _plain(value) in self._absent else self._code.get(_plain(value))

    def among(self, rows: NDArray[np.bool_]) -> list[int]:
        """The codes that occur in these rows."""
        return [code for code in np.unique(self.codes[rows]).tolist() if code >= 0]

    def names(self, codes: Collection[int]) -> str:
        return quote([self.labels[code] for code in codes])

    def not_found(self, option: str, value: str, codes: Collection[int]) -> InputError:
        mend = suggestion(value, [self.labels[code] for code in list(codes)[:1000]])
        return InputError(
            f"{flag(option)} {quote(value)}: no row has this value in {quote(self.column)}, which "
            f"holds {self.names(codes)}.{mend}",
            option,
        )


def _label(plain: str, spelling: str) -> str:
    if _NUMBER.fullmatch(spelling) and not spelling.isdigit():
        return plain
    return "".join(c if c.isprintable() else " " for c in spelling)
