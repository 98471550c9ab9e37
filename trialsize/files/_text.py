"""Bytes from a user's file, and text from those bytes."""

import codecs
import os
import stat
from pathlib import Path

from trialsize.design import _progress
from trialsize.design._errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], limit: int, limit_name: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            too_large = stat.S_ISREG(status.st_mode) and status.st_size > limit
            data = b"" if too_large else file.read(min(status.st_size or limit, limit) + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {os.fspath(path)}: {reason}.") from None
    if too_large or len(data) > limit:
        raise InputError(f"{os.fspath(path)} is too large: the limit is {limit_name}.")
    return data


def decode(data: bytes, name: str) -> str:
    """The text, with \\n for every line end.

    Without a byte-order mark, text that is not UTF-8 is taken as Western Windows text, and the
    user is told so.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and (start := data[:2000]).count(0) > len(start) / 4:
        encoding = "utf-16-be" if start[0::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", errors="replace").replace("\ufffd", "\0")
        if "\0" not in text:
            _progress.notice(
                f"{name} is not UTF-8 and was read as Windows-1252. If its letters look wrong, "
                "save it as UTF-8."
            )
    if "\0" in text:
        raise InputError(f"{name} is not a text file in a known encoding. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
