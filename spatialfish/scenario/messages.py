"""Validation errors in plain words."""

import json
import re
from collections.abc import Iterable, Sequence

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from spatialfish.core.errors import InputError, nearest

MOST_SHOWN = 12
_MUST_BE = {
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list in square brackets",
    "list_type": "a list in square brackets",
    "float_type": "a number",
    "float_parsing": "a number, with a point for decimals",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def dotted(path: Iterable[str | int]) -> str:
    """A path of keys as `--set` takes it. Positions in lists count from 1.

    >>> dotted(["species", "G. morhua", "spawning", "grounds", 0, "x"])
    'species."G. morhua".spawning.grounds.1.x'
    """
    steps = [str(step + 1) if isinstance(step, int) else step for step in path]
    return ".".join(
        step if re.fullmatch(r"[\w-]+", step) else json.dumps(step, ensure_ascii=False)
        for step in steps
        if step not in ("<one>", "<several>", "[key]")
    )


def _reason(problem: ErrorDetails) -> str:
    kind, value = problem["type"], problem["input"]
    given = "so large a number" if isinstance(value, int) and abs(value) > 1e60 else repr(value)
    given = given if len(given) < 60 else given[:57] + "..."
    if kind == "missing":
        return "is missing. Add it."
    if kind == "literal_error":
        valid = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{given} is not an option. {nearest(problem['input'], valid)}"
    if kind in _MUST_BE:
        return f"must be {_MUST_BE[kind]}, not {given}."
    if kind in ("too_short", "too_long"):
        limit = problem["ctx"].get("min_length") or problem["ctx"]["max_length"]
        return f"must have at {'least' if kind == 'too_short' else 'most'} {limit} entries."
    if problem["msg"].startswith("Input should"):
        return f"{problem['msg'].replace('Input should', 'must')}, not {given}."
    return problem["msg"].removeprefix("Value error, ")


def explain(error: ValidationError, source: str, within: Sequence[str] = ()) -> InputError:
    """One line for each problem, naming the file and the key. `within` leads to the table."""
    lines = [
        ": ".join(filter(None, [source, dotted([*within, *p["loc"]]), _reason(p)]))
        for p in error.errors()
    ]
    if len(lines) > MOST_SHOWN:
        lines[MOST_SHOWN:] = [f"... and at least {len(lines) - MOST_SHOWN} more."]
    return InputError("\n".join(lines))
