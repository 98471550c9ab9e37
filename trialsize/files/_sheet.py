"""What the CSV and xlsx readers hand to the table reader: numbered rows of text."""

import unicodedata
from collections.abc import Iterator
from typing import Protocol

from trialsize.design._errors import InputError

MAX_ROWS = 1_000_000
MAX_BYTES = 2**30
HEADER_ROWS = 100  # the header is among this many rows that are not empty

Row = tuple[int, list[str]]


class Stored(str):
    """A number that a workbook stores as a number, so that its point is a decimal point."""


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


class Sheet(Protocol):
    """A worksheet, or a text file as split at one delimiter."""

    title: str | None
    delimiter: str | None

    def rows(self) -> Iterator[Row]:
        """From the top, each row that is not empty, with the line on which it starts."""

    def surely_longer(self, header_line: int, limit: int) -> bool:
        """Whether a quick count finds more than ``limit`` rows under the header."""


def tidy(cell: str) -> str:
    """The text without padding, and with accents composed, so that like text is equal."""
    return unicodedata.normalize("NFC", cell.strip().strip("\u200b\ufeff\x1a"))


def too_many_rows(name: str, limit: int) -> InputError:
    return InputError(f"{name} has too many rows: the limit is {limit:,}.")
