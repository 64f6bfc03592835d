"""Typed results from the command's JSON, led by the results' own annotations."""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

Decoder = Callable[[Any], Any]

_known: dict[type, dict[str, Decoder]] = {}


def decode(kind: type[T], fields: Mapping[str, Any], **given: object) -> T:
    """Make a dataclass from a JSON object. The fields that are ``given`` are taken as they are."""
    decoded = {
        name: decoder(fields[name])
        for name, decoder in _decoders(kind).items()
        if name in fields and name not in given
    }
    return kind(**decoded, **given)


def _decoders(kind: Any) -> dict[str, Decoder]:
    if kind not in _known:
        hints, fields = typing.get_type_hints(kind), dataclasses.fields(kind)
        _known[kind] = {field.name: _decoder(hints[field.name]) for field in fields}
    return _known[kind]


def _decoder(hint: Any) -> Decoder:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return functools.partial(decode, hint)
    if hint is float:
        # JSON has no infinity, so that comes as text.
        return float
    if origin is list:
        item = _decoder(parts[0])
        return lambda values: [item(value) for value in values]
    if origin is dict:
        entry = _decoder(parts[1])
        return lambda values: {key: entry(value) for key, value in values.items()}
    if origin in (types.UnionType, typing.Union):
        return _union([part for part in parts if part is not type(None)])
    if _is_array(hint):
        dtype = _dtype(hint)
        return lambda values: np.asarray(values, dtype=dtype)
    return lambda value: value


def _union(choices: list[Any]) -> Decoder:
    if len(choices) == 1:
        only = _decoder(choices[0])
        return lambda value: None if value is None else only(value)
    # The value's own type in JSON tells which it is.
    by_type: dict[type, Decoder] = {}
    for choice in choices:
        if dataclasses.is_dataclass(choice):
            by_type[dict] = _decoder(choice)
        elif _is_array(choice):
            by_type[list] = np.asarray
        elif choice is float and str not in choices:
            by_type[str] = float
    return lambda value: by_type[type(value)](value) if type(value) in by_type else value


def _is_array(hint: Any) -> bool:
    return typing.get_origin(hint) is np.ndarray


def _dtype(hint: Any) -> Any:
    return typing.get_args(typing.get_args(hint)[1])[0]
