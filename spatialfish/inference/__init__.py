"""Estimates from samples. They serve closure rules and real data alike."""

from typing import TYPE_CHECKING, Any

from spatialfish.core.lazy import public_name as _public_name

if TYPE_CHECKING:
    from spatialfish.formats.hauls import read_hauls
    from spatialfish.formats.survey_grid import read_grid
    from spatialfish.inference import vms
    from spatialfish.inference.design_based import design_index
    from spatialfish.inference.geostatistical import geostatistical_index
    from spatialfish.inference.validation import cross_validate
    from spatialfish.inference.variograms import krige, variogram

__all__ = [
    "cross_validate",
    "design_index",
    "geostatistical_index",
    "krige",
    "read_grid",
    "read_hauls",
    "variogram",
    "vms",
]

# Names are imported on first use, since every simulation imports this package for its closures.
_HOMES = {
    "cross_validate": "inference.validation",
    "design_index": "inference.design_based",
    "geostatistical_index": "inference.geostatistical",
    "krige": "inference.variograms",
    "read_grid": "formats.survey_grid",
    "read_hauls": "formats.hauls",
    "variogram": "inference.variograms",
}


def __getattr__(name: str) -> Any:
    return _public_name(__name__, name, __all__, _HOMES)


def __dir__() -> list[str]:
    return __all__
