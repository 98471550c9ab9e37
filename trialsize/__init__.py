"""Power and sample size for a stratified two-arm trial with a binary endpoint.

The names in ``__all__`` are the public interface. Every module below this one is private.
"""

from trialsize._version import __version__
from trialsize.analysis._public_mover import mover
from trialsize.design._design import Design
from trialsize.design._errors import InputError
from trialsize.planning._effect import detectable_effect
from trialsize.planning._power import power
from trialsize.planning._simulate import simulate
from trialsize.planning._size import sample_size
from trialsize.report._analysis import analyze
from trialsize.report._curve import power_curve
from trialsize.report._report import report  # the function takes the name of the subpackage
from trialsize.report._table import sensitivity

__all__ = [
    "Design",
    "InputError",
    "__version__",
    "analyze",
    "detectable_effect",
    "mover",
    "power",
    "power_curve",
    "report",
    "sample_size",
    "sensitivity",
    "simulate",
]
