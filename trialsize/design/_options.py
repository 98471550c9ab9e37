"""Every planning option, declared once for Python, the command line and the design file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from trialsize.design import _values as values
from trialsize.design._errors import InputError, quote, suggestion
from trialsize.design._limits import MAX_N
from trialsize.design._measures import MEASURES
from trialsize.design._sampling import SCHEMES
from trialsize.design._tests import FORMULA_NAMES, TESTS

QUESTIONS = ("size", "power", "effect")


@dataclass(frozen=True)
class Option:
    name: str
    read_one: values.Reader
    hint: str  # what stands for the value in the help; empty for a switch
    help: str
    by_stratum: bool = False
    questions: tuple[str, ...] = QUESTIONS

    def read(self, value: Any) -> Any:
        reader = values.by_stratum(self.read_one) if self.by_stratum else self.read_one
        return reader(self.name, value)


def _choice(name: str, choices: Any, help: str, **more: Any) -> Option:
    return Option(name, values.choice(choices), "|".join(choices), help, **more)


_RATE = values.proportion("a rate")
_CELL = values.whole(0, MAX_N)

_DESIGN = (
    Option("control_rate", _RATE, "RATES", "Event rate in the control arm (required).", True),
    Option("treatment_rate", _RATE, "RATES", "The effect, as the treatment arm's rate.", True),
    Option(
        "odds_ratio",
        values.positive("an odds ratio"),
        "RATIOS",
        "The effect, as an odds ratio of treatment against control.",
        True,
    ),
    Option(
        "risk_ratio",
        values.positive("a risk ratio"),
        "RATIOS",
        "The effect, as the treatment rate over the control rate.",
        True,
    ),
    Option(
        "risk_difference",
        values.between(-1, 1, "a risk difference (0.1 or 10% for ten points)"),
        "DIFFERENCES",
        "The effect, as the treatment rate minus the control rate.",
        True,
    ),
    Option(
        "share",
        values.positive("a share"),
        "SHARES",
        "Each stratum's share of the patients: proportions that sum to 1, or whole-number "
        "weights. Default: equal.",
        True,
    ),
    Option("name", values.label, "NAMES", "Names of the strata. Default: 1, 2, ...", True),
    Option(
        "allocation",
        values.allocation,
        "RATIO",
        "Treatment:control, or the treatment's fraction. Default: 1:1.",
        True,
    ),
    _choice(
        "sampling",
        SCHEMES,
        "What is left to chance. "
        + "; ".join(f"{name}: {scheme.description}" for name, scheme in SCHEMES.items())
        + ". Default: fixed.",
    ),
    Option(
        "block_size",
        values.whole(2, 1000),
        "SIZE",
        "Size of the permuted blocks. Default: twice the sum of the allocation ratio.",
        True,
    ),
    _choice(
        "rounding",
        ("balanced", "floor"),
        "How n is cut into whole cells: by largest remainder within each arm, or by the rule of "
        "Jung (2014). Default: balanced.",
    ),
    Option(
        "margin",
        values.proportion("a margin"),
        "MARGINS",
        "Non-inferiority margin on the risk difference, as a positive number.",
        True,
    ),
    _choice(
        "better",
        ("higher", "lower"),
        "Which rate is good; sets the direction of one-sided and non-inferiority tests. "
        "Default: higher.",
    ),
)

_QUESTION = (
    Option(
        "n", values.whole(2, MAX_N), "N", "Total of evaluable patients.", False, QUESTIONS[1:]
    ),
    Option(
        "n_treatment",
        _CELL,
        "SIZES",
        "In place of n: treated patients in each stratum.",
        True,
        QUESTIONS[1:],
    ),
    Option(
        "n_control",
        _CELL,
        "SIZES",
        "In place of n: control patients in each stratum.",
        True,
        QUESTIONS[1:],
    ),
    Option(
        "power",
        values.proportion("the power"),
        "POWER",
        "The power to reach. Default: 0.8.",
        questions=("size", "effect"),
    ),
    _choice(
        "measure",
        MEASURES,
        "The scale of the common effect to find. Default: that of the design's effect, else "
        "risk_difference with a margin, else odds_ratio.",
        questions=("effect",),
    ),
    Option(
        "step",
        values.whole(1, MAX_N),
        "STEP",
        "n is a multiple of this. Default: the sum of the allocation ratio where the sampling "
        "scheme controls the arms, else 1.",
        questions=("size",),
    ),
    Option(
        "dropout",
        values.proportion("the dropout", zero=True),
        "RATE",
        "Expected proportion of enrolled patients who are not evaluable. Default: 0.",
    ),
)

_TEST = (
    _choice("test", TESTS, "The planned test. Default: exact; with a margin, miettinen-nurminen."),
    Option(
        "alpha",
        values.proportion("the significance level"),
        "ALPHA",
        "Significance level. Default: 0.05; with a margin, 0.025.",
    ),
    Option(
        "sides", values.whole(1, 2), "1|2", "One- or two-sided. Default: 2; with a margin, 1."
    ),
    _choice(
        "two_sided",
        ("central", "minlike"),
        "Two-sided exact p-value: alpha/2 in each tail, or the sum over outcomes that are no more "
        "likely (as R and SAS). Default: central.",
    ),
    Option("continuity", values.switch, "", "Continuity correction, for cmh and cochran."),
)

_COMPUTATION = (
    _choice(
        "method",
        ("auto", "formula", "enumeration", "simulation"),
        "auto takes the test's formula where it has one, else enumeration, else simulation. "
        "Default: auto.",
    ),
    Option(
        "formula",
        values.choice(FORMULA_NAMES),
        "NAME",
        f"Which of the test's formulas: {', '.join(FORMULA_NAMES)}. Default: the plain one.",
    ),
    Option("verify", values.switch, "", "Add a formula's true power and type I error."),
    Option(
        "tolerance",
        values.between(1e-12, 0.1, "the tolerance"),
        "WIDTH",
        "Widest acceptable bounds on an enumerated power. Default: 1e-6.",
    ),
    Option("seed", values.whole(0, 2**53 - 1), "SEED", "Seed of a simulation. Default: 2014."),
    Option(
        "draws",
        values.whole(100, 10**9),
        "DRAWS",
        "Draws of a simulation. Default: enough for a standard error of 0.0001.",
    ),
    Option(
        "threads",
        values.whole(1, 1024),
        "THREADS",
        "Threads to compute on; changes no digit. Default: every core.",
    ),
)

GROUPS = {"design": _DESIGN, "question": _QUESTION, "test": _TEST, "computation": _COMPUTATION}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
DESIGN_OPTIONS = tuple(option.name for option in _DESIGN)


def read_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of the options that are not None."""
    for name in given:
        if name not in OPTIONS:
            raise InputError(f"{quote(name)} is not an option.{suggestion(name, OPTIONS)}")
    return {name: OPTIONS[name].read(value) for name, value in given.items() if value is not None}
