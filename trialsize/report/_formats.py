"""Saving a result in the format that a file's extension names."""

import importlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from trialsize.design._errors import invalid
from trialsize.files._atomic import write_whole
from trialsize.report import _sheets
from trialsize.report._document import Document

FilePath = str | os.PathLike[str]
PATHS = str, os.PathLike

_DOCUMENT_WRITERS = {".docx": "_docx", ".html": "_html", ".md": "_markdown", ".rtf": "_rtf"}
_SHEET_WRITERS = {".csv": _sheets.as_csv, ".xlsx": _sheets.as_xlsx}

DOCUMENTS = tuple(_DOCUMENT_WRITERS)
SHEETS = tuple(_SHEET_WRITERS)
FIGURES = (".png", ".svg", ".pdf")


def check_output(path: FilePath, formats: Iterable[str], inputs: Iterable[FilePath] = ()) -> str:
    """The extension of a file that can be written. Called before the work, to waste none."""
    if not isinstance(path, PATHS):
        raise invalid("out", path, "this must be the path of a file.")
    target = Path(path)
    if target.suffix.lower() not in formats:
        raise invalid("out", path, f"the name must end in one of {', '.join(formats)}.")
    if not os.path.isdir(target.parent):
        raise invalid("out", path, "its folder does not exist.")
    if os.path.exists(target) and any(
        os.path.exists(source) and target.samefile(source) for source in inputs
    ):
        raise invalid("out", path, "this is an input file. Choose another name.")
    return target.suffix.lower()


def render(document: Document, extension: str) -> bytes:
    writer = importlib.import_module(f"trialsize.report.{_DOCUMENT_WRITERS[extension]}")
    return writer.render(document)


def save(
    path: FilePath,
    *,
    document: Callable[[], Document] | None = None,
    sheet: Callable[[], _sheets.Rows] | None = None,
    figure: Callable[[str], bytes] | None = None,
) -> None:
    """Write whichever of the result's forms the extension asks for."""
    formats = FIGURES * bool(figure) + SHEETS * bool(sheet) + DOCUMENTS * bool(document)
    extension = check_output(path, formats)
    if document and extension in DOCUMENTS:
        write_whole(path, render(document(), extension))
    elif sheet and extension in SHEETS:
        write_whole(path, _SHEET_WRITERS[extension](sheet()))
    elif figure:
        write_whole(path, figure(extension[1:]))
