"""What a process of your own needs, such as a closure rule or a fleet.

Subclass `Parameters`, or `management.Closure` for a closure, and declare each key with `param`.
Its `build(state, name)` returns the object that the engine steps. `DAY` and `YEAR` are the clock's
seconds in each, and `DAILY`, `WEEKLY` and `YEARLY` are periods.

Of a `State`, these will stay: `time`, `years`, `seed`, `grid`, `sea`, `species`, `fleets`, `rules`,
`books`, `removals`, `yield_rate`, `history.listen`, which passes on each fleet's `Hauls`, and the
methods that read the fish.
"""

from spatialfish.core.clock import DAILY, DAY, WEEKLY, YEAR, YEARLY, Period
from spatialfish.core.history import Hauls
from spatialfish.core.parameters import Outline, Parameters, param
from spatialfish.core.state import State
from spatialfish.core.streams import stream
from spatialfish.management.closures import ClosureManager

__all__ = [
    "DAILY",
    "DAY",
    "WEEKLY",
    "YEAR",
    "YEARLY",
    "ClosureManager",
    "Hauls",
    "Outline",
    "Parameters",
    "Period",
    "State",
    "param",
    "stream",
]
