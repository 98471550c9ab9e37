"""What the planning commands share: a design file under the options."""

import argparse
import os
import re
from collections.abc import Collection
from typing import Any

from trialsize.cli._parser import add_options
from trialsize.design._errors import InputError
from trialsize.design._options import GROUPS, OPTIONS, overridden, read_options
from trialsize.files._design_file import read_design_file


def declare_options(parser: argparse.ArgumentParser, questions: Collection[str]) -> None:
    for title, options in GROUPS.items():
        if title == "design":
            title += " (a LIST has a value for each stratum, such as 0.1,30%, or one for all)"
        add_options(parser, title, (o for o in options if set(o.questions) & set(questions)))


def declare_design(parser: argparse.ArgumentParser, questions: Collection[str]) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="A design file; options win.")
    declare_json(parser)
    declare_options(parser, questions)


def declare_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="Print the result as one JSON object.")


def typed_options(parsed: argparse.Namespace) -> dict[str, Any]:
    return read_options({name: value for name, value in vars(parsed).items() if name in OPTIONS})


def gather(parsed: argparse.Namespace) -> dict[str, Any]:
    """The options of the design file, if there is one, under those of the command line."""
    if parsed.file and re.fullmatch(r"[\d.,%]+", parsed.file) and not os.path.exists(parsed.file):
        raise InputError(f"Unexpected {parsed.file}. Write a list without spaces: 0.1,0.3.")
    return overridden(read_design_file(parsed.file) if parsed.file else {}, typed_options(parsed))
