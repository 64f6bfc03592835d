"""Check continuous-time Markov chains against CSL requirements, and repair them.

>>> import smc_ctmc as smc
>>> model = smc.from_matrix([[0, 1.0], [0, 0]], labels={"down": [1]})
>>> round(model.check('P=? [ F<=1 "down" ]').value, 6)
0.632121
>>> round(model.repair('P<=0.5 [ F<=1 "down" ]', states="init").factors["i"], 4)
0.6931
"""

from ._arguments import Control
from ._errors import (
    Error,
    InternalError,
    ModelError,
    ModelWarning,
    OutputError,
    PropertyError,
    RequestError,
    SolveError,
)
from ._model import Model, Repair, from_matrix, load, parse
from ._native import VERSION
from ._parts import Checked
from ._regions import Regions
from ._results import Check, Controls, Curve, Distribution, Partition
from ._sweep import Sweep, sweep
from ._watch import options

__version__ = VERSION

__all__ = [
    "Check",
    "Checked",
    "Control",
    "Controls",
    "Curve",
    "Distribution",
    "Error",
    "InternalError",
    "Model",
    "ModelError",
    "ModelWarning",
    "OutputError",
    "Partition",
    "PropertyError",
    "Regions",
    "Repair",
    "RequestError",
    "SolveError",
    "Sweep",
    "from_matrix",
    "load",
    "options",
    "parse",
    "sweep",
]

# Tracebacks and pickles then name these by their public place.
for _name in __all__:
    globals()[_name].__module__ = __name__
