"""The choices that the inference leaves to its user."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from spatialfish.core.errors import InputError, nearest

Band: TypeAlias = tuple[float, float]
"""The lowest and highest speed of fishing, in knots, both included."""

_CHOICES = {"activity": ("band", "mixture"), "reach": ("trip", "vessel", "fleet")}


@dataclass(frozen=True, kw_only=True)
class Method:
    """How fishing is told from steaming, and how far landings are spread.

    `activity` is "band" for fixed speeds, or "mixture" to fit each gear's band to its speeds.
    `speeds` is the band in knots, which also serves a gear whose mixture cannot be fitted.
    `gear_speeds` gives named gears their own bands, which are never fitted.
    `longest_gap` is the most hours that one ping stands for.
    `reach` says whose pings may take the landings of a trip that has no fishing pings: nobody's
    ("trip"), the same vessel's ("vessel"), or after that any vessel's ("fleet").
    """

    activity: Literal["band", "mixture"] = "band"
    speeds: Band = (1.0, 6.0)
    gear_speeds: Mapping[str, Band] = field(default_factory=dict)
    longest_gap: float = 4.0
    reach: Literal["trip", "vessel", "fleet"] = "trip"

    def __post_init__(self) -> None:
        for name, valid in _CHOICES.items():
            if (value := getattr(self, name)) not in valid:
                raise InputError(f"{name}: '{value}' is not known. {nearest(value, valid)}")
        named = {f"speeds of {gear}": band for gear, band in self.gear_speeds.items()}
        for name, band in {"speeds": self.speeds, **named}.items():
            try:
                low, high = band
                ordered = 0 <= low < high < float("inf")
            except (TypeError, ValueError):
                ordered = False
            if not ordered:
                raise InputError(
                    f"{name}: {band} is not a band. Give two speeds in knots, the lower first."
                )
        if not 0 < self.longest_gap < float("inf"):
            raise InputError(f"longest_gap: {self.longest_gap} is not a number of hours above 0.")


def checked_method(method: Method | None) -> Method:
    if not isinstance(method, Method | None):
        raise InputError(f'method: give a Method, like Method(activity="mixture"), not {method!r}.')
    return method or Method()
