"""Power at a given size."""

from typing import Any

from trialsize.design._design import Design
from trialsize.design._settings import make_request
from trialsize.planning._answer import answer, start_engine
from trialsize.planning._direction import facing_effect
from trialsize.planning._result import Plan


def power(design: Design, n: int | None = None, **options: Any) -> Plan:
    """The power and the true type I error at a total of ``n`` evaluable patients.

    Give ``n``, or the cell sizes ``n_treatment`` and ``n_control``. The other options are those
    of `sample_size`, less ``power`` and ``step``.

    Examples
    --------
    The design example of Jung (2014):

    >>> design = Design(control_rate=[0.9, 0.75, 0.6], odds_ratio=[1, 30, 30])
    >>> plan = power(design, n_treatment=[10, 10, 11], n_control=[10, 10, 11], alpha=0.1, sides=1)
    >>> round(plan.power, 4), round(plan.type1_error, 4)
    (0.8105, 0.0565)
    """
    request = make_request("power", design, {"n": n, **options})
    trial = facing_effect(request)
    return answer(
        request, trial, request.n, None if request.settings.formula else start_engine(request)
    )
