"""Arguments in Python's manner, and the plain values that the native part takes."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._errors import RequestError
from ._parts import Constant
from ._result import StrPath

Properties = str | os.PathLike[str] | Sequence[str] | None
"""The text of properties, a file of them, or a list of texts. ``None`` is a JANI model's own."""

Pick = str | int | Sequence[str | int] | None
"""Some properties of a file, by name or by number from 1."""

Number = Constant | np.bool_ | np.integer[Any] | np.floating[Any]


@dataclass(frozen=True)
class Control:
    """An action or a constant that a repair may change, with how far and at what price.

    A name means the constant if the model has one, and else the action. ``"[name]"`` is the action.
    """

    name: str
    min: float = 0.0
    """The least factor. 0 itself is never reached."""
    max: float | None = None
    """The greatest factor, by default 1. Giving it allows faster rates, and a constant that moves
    rates both ways."""
    cost: float = 1.0
    """A factor x costs this times (1 - x)²."""


def properties(given: Properties, pick: Pick) -> _native.Properties:
    picked = [str(one) for one in listed(pick)]
    if isinstance(given, os.PathLike):
        return _native.Properties.read(os.fspath(given), True, picked)
    text = given if given is None or isinstance(given, str) else ";\n".join(_bare(given))
    return _native.Properties.read(text, False, picked)


def asked(given: Properties, pick: Pick, states: str | None) -> dict[str, str | None]:
    """The source of what advice repeats."""
    shown = repr(os.fspath(given) if isinstance(given, os.PathLike) else given)
    return {"properties": shown, "pick": _source(pick), "states": _source(states)}


def constants(given: Mapping[str, Number] | None) -> list[tuple[str, Constant]]:
    return [(name, constant(name, value)) for name, value in (given or {}).items()]


def constant(name: str, value: object) -> Constant:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    raise RequestError(f"the constant `{name}` is given {value!r}, which is not a number or a bool")


def ranges(given: Mapping[str, tuple[float, float]] | None) -> list[tuple[str, float, float]]:
    for name, ends in (given or {}).items():
        if np.shape(ends) != (2,):
            raise RequestError(f"the range of `{name}` is {ends!r}, and not (low, high)")
    return [(name, low, high) for name, (low, high) in (given or {}).items()]


def listed(given: Any) -> list[Any]:
    """One item or several, as a list."""
    if given is None:
        return []
    is_one = isinstance(given, str | Control) or not hasattr(given, "__iter__")
    return [given] if is_one or getattr(given, "ndim", 1) == 0 else list(given)


def limit(keyword: str, value: float | None) -> int | None:
    if value is None:
        return None
    if not (1 <= value < 2**63 and value == int(value)):
        raise RequestError(f"{keyword}= is {value}, and not a whole number from 1 up")
    return int(value)


def _bare(texts: Sequence[str]) -> list[str]:
    # A line break ends any comment before the semicolon.
    return [text.rstrip().removesuffix(";") + "\n" for text in texts]


def _source(value: StrPath | Pick) -> str | None:
    return None if value is None else repr(value)
