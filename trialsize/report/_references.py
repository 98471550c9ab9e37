"""The literature behind a plan."""

from trialsize.design._tests import TESTS
from trialsize.planning._result import Plan

_JUNG = (
    "Jung SH (2014). Stratified Fisher's exact test and its sample size calculation. Biometrical "
    "Journal 56(1). doi:10.1002/bimj.201300048."
)
_WITTES = (
    "Wittes J, Wallenstein S (1987). The power of the Mantel-Haenszel test. Journal of the "
    "American Statistical Association 82:1104-1109."
)
_NAM = (
    "Nam JM (1992). Sample size determination for case-control studies and the comparison of "
    "stratified and unstratified analyses. Biometrics 48:389-395."
)
_KOTI = "Koti KM. A simple Mantel-Haenszel type test for non-inferiority. Undated manuscript."
_FARRINGTON = (
    "Farrington CP, Manning G (1990). Test statistics and sample size formulae for comparative "
    "binomial trials with null hypothesis of non-zero risk difference or non-unity relative risk. "
    "Statistics in Medicine 9:1447-1454."
)
_MIETTINEN = (
    "Miettinen O, Nurminen M (1985). Comparative analysis of two rates. Statistics in Medicine "
    "4:213-226."
)
_SHIMOKAWA = "Shimokawa A, Miyaoka E (2017). On stratified adjusted tests by binomial trials."
_KURIKI = (
    "Kuriki M, Takahashi F, Takeuchi M. Covariate adjustment in randomized controlled trial with "
    "binary outcomes. Undated manuscript."
)

_BY_TEST = {
    "yanagawa": [_KOTI, _FARRINGTON],
    "cochran-pre": [_SHIMOKAWA, _WITTES],
    "cochran-post": [_SHIMOKAWA, _WITTES],
    **{name: [_KURIKI, _WITTES] for name, test in TESTS.items() if test.adjusted},
    "w-square": [_KOTI, _WITTES],
    "miettinen-nurminen": [_FARRINGTON, _MIETTINEN],
    "farrington-manning": [_FARRINGTON],
}


def references(plan: Plan) -> list[str]:
    cited = list(_BY_TEST.get(plan.test, [_WITTES]))
    if plan.strata[0].margin is None and TESTS[plan.test].rule:
        cited.append(_JUNG)
    if plan.test == "exact" or plan.inputs["continuity"]:
        cited.append(_NAM)
    return sorted(cited)
