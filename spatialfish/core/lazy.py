"""Public names that are imported on first use. This loads nothing but the standard library."""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any


def public_name(package: str, name: str, public: Collection[str], homes: Mapping[str, str]) -> Any:
    """What a package's `__getattr__` returns.

    `homes` gives a name's module within spatialfish, as "MODULE:NAME" if it is called otherwise
    there. Any other `public` name is a module of the package.
    """
    if name in homes:
        module, _, own = homes[name].partition(":")
        return getattr(import_module(f"spatialfish.{module}"), own or name)
    if name in public:
        return import_module(f"{package}.{name}")
    raise AttributeError(f"module '{package}' has no attribute '{name}'")
