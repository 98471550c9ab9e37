"""Rows of the sheets of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat
from typing import Any

from trialsize.design._errors import InputError
from trialsize.files._sheet import (
    HEADER_ROWS,
    MAX_BYTES,
    MAX_ROWS,
    Row,
    Sheet,
    Stored,
    Unsaved,
    tidy,
    too_many_rows,
)

_CHUNK = 2**22
_MAX_INFLATION = 200  # real workbooks unpack to between 5 and 50 times their size
_ALWAYS_UNPACKED = 2**24
_LAST_ROW = 2**20  # of Excel's grid
_FORMULA = re.compile(rb"</(?:\w+:)?f>")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    """The worksheets that are not hidden."""
    with _reading(name):
        has_formulas = _survey(data, name)
        values = _open(data, data_only=True)
        formulas = _open(data, data_only=False) if has_formulas else None
        return [
            _Worksheet(name, sheet, formulas[sheet.title] if formulas else None, sheet.title)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # zipfile, zlib, the XML parser and openpyxl share no narrower class
        raise InputError(
            f"{name} is damaged, or is not an xlsx workbook. Open it in a spreadsheet program "
            "and save it as xlsx or CSV."
        ) from None


def _survey(data: bytes, name: str) -> bool:
    """Refuse a workbook past the limits before it is parsed; say whether it has formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > min(MAX_BYTES, max(_ALWAYS_UNPACKED, _MAX_INFLATION * len(data))):
            raise InputError(
                f"{name} unpacks to {size / 2**20:,.0f} MiB: the limit is 1 GiB, and "
                f"{_MAX_INFLATION} times the file's size. Save the table as CSV."
            )
        for member in archive.infolist():
            if "worksheets/" not in member.filename:
                continue
            filled, tail = 0, b""
            with archive.open(member) as part:
                while chunk := part.read(_CHUNK):
                    has_formulas = has_formulas or bool(_FORMULA.search(tail + chunk))
                    filled += chunk.count(b"</c></row>")
                    if filled > MAX_ROWS + HEADER_ROWS:
                        raise too_many_rows(name, MAX_ROWS)
                    tail = chunk[-32:]
    return has_formulas


def _open(data: bytes, *, data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
        )


@dataclass
class _Worksheet:
    name: str
    values: Any
    formulas: Any
    title: str | None
    delimiter: str | None = None

    def rows(self) -> Iterator[Row]:
        with _reading(self.name):
            written = _cells(self.formulas) if self.formulas else repeat(())
            for line, (saved, typed) in enumerate(
                zip(_cells(self.values), written, strict=False), 1
            ):
                if line > _LAST_ROW:
                    raise too_many_rows(self.name, MAX_ROWS)
                cells = [_text(cell) for cell in saved]
                for j, cell in enumerate(typed):
                    # A formula that gave empty text is saved with the type "str".
                    if cell.data_type == "f" and not cells[j] and saved[j].data_type != "str":
                        cells[j] = Unsaved(getattr(cell.value, "text", cell.value) or "=")
                if any(cells):
                    yield line, cells

    def surely_longer(self, header_line: int, limit: int) -> bool:
        return False


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs record a range that leaves cells out
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        digits = f"{value:.15g}"  # Excel's precision: 0.1 + 0.2 is 0.3
        if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
            return Stored(f"{Decimal(digits).scaleb(2):f}%")
        return Stored(f"{digits}%" if re.search(r'\\%|%"', cell.number_format) else digits)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return tidy(str(value))
