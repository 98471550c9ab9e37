"""The statistical tests that a trial can be planned for."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class StatisticalTest:
    title: str
    formulas: tuple[str, ...] = ()  # the first is the default
    rule: str | None = None  # the engine's rejection rule for this test without a margin
    margin: Literal["never", "optional", "required"] = "never"
    continuity: bool = False


_WITTES_WALLENSTEIN = (
    "wittes-wallenstein",
    "wittes-wallenstein-finite",
    "wittes-wallenstein-large-strata",
)

TESTS = {
    "exact": StatisticalTest("stratified Fisher exact test", rule="exact"),
    "mid-p": StatisticalTest("stratified Fisher mid-p test", rule="mid-p"),
    "cmh": StatisticalTest(
        "Cochran-Mantel-Haenszel test", _WITTES_WALLENSTEIN, "cmh", continuity=True
    ),
    "cochran": StatisticalTest("Cochran test", _WITTES_WALLENSTEIN, "cochran", continuity=True),
    "w-square": StatisticalTest(
        "W-square test", ("koti", "koti-finite", "koti-large-strata"), margin="required"
    ),
    # Without a margin these two score statistics equal the CMH and the Cochran statistic.
    "miettinen-nurminen": StatisticalTest(
        "stratified Miettinen-Nurminen test", ("miettinen-nurminen",), "cmh", "optional"
    ),
    "farrington-manning": StatisticalTest(
        "stratified Farrington-Manning test", ("farrington-manning",), "cochran", "optional"
    ),
}

FORMULA_NAMES = tuple(dict.fromkeys(name for test in TESTS.values() for name in test.formulas))
