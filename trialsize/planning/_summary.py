"""A plan in words."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from trialsize.design._display import Grid, Summary, count, percent
from trialsize.design._measures import MEASURES
from trialsize.design._sampling import SCHEMES
from trialsize.design._tests import TESTS
from trialsize.planning._search import STABLE_RUN

if TYPE_CHECKING:
    from trialsize.planning._result import Bounds, Plan, Verified


def summarise(plan: "Plan") -> Summary:
    warnings = [f"Warning: {warning}" for warning in plan.warnings]
    blocks: list[str | Grid] = [assumptions(plan), strata_grid(plan), "\n".join(_figures(plan))]
    return Summary(headline(plan), [*blocks, f"Method: {plan.accuracy}", *warnings])


def headline(plan: "Plan") -> str:
    fixed_totals = plan.inputs["sampling"] in ("fixed", "fixed-arms")
    arms = f"{count(plan.n_treatment)} treatment, {count(plan.n_control)} control"
    size = f"n = {plan.n:,} ({arms}{'' if fixed_totals else ' expected'})"
    power = probability(plan.power)
    if plan.half_width is not None:
        return f"{size} gives a mean half-width of {plan.half_width:.4g}"
    if plan.solved_for == "n":
        return f"{size} gives power {power}"
    if plan.solved_for == "power":
        return f"Power {power} at {size}"
    assert plan.measure is not None
    title = MEASURES[plan.measure].title.capitalize()
    return f"{title} {plan.effect:.5g} gives power {power} at {size}"


def assumptions(plan: "Plan") -> str:
    """The hypotheses, the test and the sampling, in one sentence."""
    inputs = plan.inputs
    sides = "one-sided" if inputs["sides"] == 1 else "two-sided"
    test = f"A {sides} {TESTS[plan.test].title}"
    if inputs["continuity"]:
        test += " with continuity correction"
    if inputs["two_sided"] == "minlike":
        test += " (minimum-likelihood p-value)"
    margins = {stratum.margin for stratum in plan.strata}
    if margins != {None}:
        margin = f"{margins.pop():.6g}" if len(margins) == 1 else "each stratum's margin"
        worse = "below" if inputs["better"] == "higher" else "above"
        claim = f"of a treatment rate {margin} or more {worse} control against non-inferiority"
    elif inputs["sides"] == 1:
        claim = f"of equal rates against a {inputs['better']} rate under treatment"
    else:
        claim = "of equal rates against a difference in either direction"
    sampling = SCHEMES[inputs["sampling"]].description
    rates = "these marginal rates" if prognosis_sentence(inputs) else "these rates"
    sentence = f"{test} at alpha {inputs['alpha']:.6g}, {claim}, assuming {sampling} and {rates}:"
    return f"{prognosis_sentence(inputs)} {sentence}".strip()


def prognosis_sentence(inputs: Mapping[str, Any]) -> str:
    """The covariate and the stratum effects, and what the given rates mean; empty without them."""
    slope, interaction = inputs["covariate_effect"] or 0, inputs["covariate_interaction"] or 0
    parts = []
    if slope or interaction:
        treated = f" ({slope + interaction:.6g} under treatment)" if interaction else ""
        parts.append(f"a normal covariate, by {slope:.6g}{treated} for each standard deviation")
    if inputs["stratum_sd"]:
        parts.append(f"random stratum effects with standard deviation {inputs['stratum_sd']:.6g}")
    if not parts:
        return ""
    kind = "The rates shown are marginal: averages over all patients."
    if inputs["rates"] == "conditional":
        kind += " They follow from conditional rates, which hold where those effects are 0."
    return f"The log odds also depend on {', and on '.join(parts)}. {kind}"


def strata_grid(plan: "Plan") -> Grid:
    margins = plan.strata[0].margin is not None
    last = "Margin" if margins else "Odds ratio"
    rows = [["Stratum", "Treatment n", "Control n", "Treatment rate", "Control rate", last]]
    for stratum in plan.strata:
        rates = stratum.treatment_rate, stratum.control_rate
        value = stratum.margin if margins else MEASURES["odds_ratio"].effect(*rates[::-1])
        sizes = count(stratum.n_treatment), count(stratum.n_control)
        rows.append([stratum.name, *sizes, *(f"{x:.4g}" for x in (*rates, value))])
    if len(plan.strata) > 1:
        rows.append(["Total", count(plan.n_treatment), count(plan.n_control), "", "", ""])
    return Grid(rows)


def probability(value: float) -> str:
    """Four decimals, or more where a small value needs them."""
    return f"{value:.4f}" if value >= 0.001 or value < 1e-11 else f"{value:.2g}"


def with_accuracy(value: float, bounds: "Bounds | None", se: float | None) -> str:
    if se is not None:
        return f"{value:.5f} (standard error {se:.1g})"
    if bounds is None:
        return probability(value)
    digits = min(max(math.ceil(-math.log10(max(bounds[1] - bounds[0], 1e-12))) + 1, 4), 8)
    lower = math.floor(bounds[0] * 10**digits) / 10**digits
    upper = math.ceil(bounds[1] * 10**digits) / 10**digits
    return f"{probability(value)} (certainly {lower:.{digits}f} to {upper:.{digits}f})"


def _rates(rates: "Plan | Verified", prefix: str) -> list[str]:
    power = with_accuracy(rates.power, rates.power_bounds, rates.power_se)
    lines = [f"{prefix} {power}"]
    if rates.type1_error is not None:
        error = with_accuracy(rates.type1_error, rates.type1_error_bounds, rates.type1_error_se)
        lines.append(f"True type I error: {error}")
    return lines


def _figures(plan: "Plan") -> list[str]:
    lines = _rates(plan, "Power by formula:" if plan.method == "formula" else "Power:")
    if plan.half_width is not None:
        effect = any(s.treatment_rate != s.control_rate or s.margin for s in plan.strata)
        width = f"Mean half-width: {plan.half_width:.5g} (standard error {plan.half_width_se:.1g})"
        lines = [width, *lines * effect]
    if plan.verified is not None:
        lines += _rates(plan.verified, "True power:")
    if plan.n_unrounded is not None:
        lines.append(f"n before rounding: {plan.n_unrounded:,.2f}")
    if plan.n_unadjusted is not None:
        lines.append(f"n without adjustment (CMH test, simulated): {plan.n_unadjusted:,}")
    if plan.critical_value is not None:
        lines.append(f"Critical value of the CMH statistic: {plan.critical_value:.4f}")
    if plan.n_stable is not None:
        stable = f"Stable n: {plan.n_stable:,} (it and the next {STABLE_RUN} candidates reach "
        lines.append(f"{stable}power {plan.inputs['power']:.6g})")
    if plan.inputs["dropout"]:
        lines.append(f"Enrol: {plan.n_enrolled:,}, for {percent(plan.inputs['dropout'])} dropout")
    return lines
