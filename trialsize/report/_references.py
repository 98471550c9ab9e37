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
_YANAGAWA = (
    "Yanagawa T, Tango T, Hiejima Y (1994). Mantel-Haenszel-type testing equivalence or more than "
    "equivalence in comparative clinical trials. Biometrics 50:859-864."
)
_KOCH = (
    "Koch GG, Tangen CM, Jung JW, Amara IA (1998). Issues for covariance analysis of dichotomous "
    "and ordered categorical data from randomized clinical trials and non-parametric strategies "
    "for addressing them. Statistics in Medicine 17:1863-1892."
)
_ZHANG = (
    "Zhang M, Tsiatis AA, Davidian M (2008). Improving efficiency of inference in randomized "
    "clinical trials using auxiliary covariates. Biometrics 64:707-715."
)

_BY_TEST = {
    "yanagawa": [_YANAGAWA, _KOTI, _FARRINGTON],
    "cochran-pre": [_SHIMOKAWA, _WITTES],
    "cochran-post": [_SHIMOKAWA, _WITTES],
    **{name: [_KURIKI, _WITTES] for name, test in TESTS.items() if test.adjusted},
    "koch": [_KOCH, _KURIKI, _WITTES],
    **{name: [_ZHANG, _KURIKI, _WITTES] for name in TESTS if name.startswith("zhang")},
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
