"""Chains from one's own arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import ModelError


def chain(
    rates: Any,
    labels: Mapping[str, ArrayLike],
    rewards: Mapping[str, ArrayLike],
    initial: ArrayLike,
) -> _native.Model:
    is_sparse = hasattr(rates, "tocsr")
    try:
        matrix = rates if is_sparse else np.asarray(rates)
    except ValueError:
        raise ModelError("the rows of the matrix differ in length") from None
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ModelError(f"the matrix has the shape {matrix.shape}, and is not square")
    _check_real("the matrix", matrix)
    states = matrix.shape[0]
    model = _from_sparse(rates.tocsr()) if is_sparse else _native.Model.from_dense(_floats(matrix))
    model = model.with_label("init", _members("initial=", initial, states))
    for name, members in labels.items():
        model = model.with_label(name, _members(f"the label `{name}`", members, states))
    for name, earned in rewards.items():
        values = np.asarray(earned)
        _check_real(f"the reward `{name}`", values)
        if values.shape != (states,):
            raise ModelError(f"the reward `{name}` has the shape {values.shape}, not ({states},)")
        model = model.with_rewards(name, _floats(values))
    return model


def _from_sparse(matrix: Any) -> _native.Model:
    if matrix.shape[0] >= 2**31:
        raise ModelError("the matrix has too many rows: a chain has fewer than 2³¹ states")
    if not matrix.has_canonical_format:
        # Entries at one place add up, and the caller's matrix stays as it is.
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return _native.Model.from_rows(
        np.ascontiguousarray(matrix.indptr, np.int64),
        np.ascontiguousarray(matrix.indices, np.int32),
        np.ascontiguousarray(matrix.data, np.float64),
    )


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.require(values, np.float64, "A")


def _check_real(what: str, values: Any) -> None:
    if values.dtype.kind not in "biuf":
        raise ModelError(f"{what} has entries of the type {values.dtype}, and not real numbers")


def _members(what: str, given: ArrayLike, states: int) -> NDArray[np.uintp]:
    values = np.atleast_1d(np.asarray(sorted(given) if isinstance(given, set) else given))
    if values.dtype.kind == "b" and values.shape == (states,):
        return np.flatnonzero(values).astype(np.uintp)
    if values.ndim != 1 or (values.size and values.dtype.kind not in "iu"):
        raise ModelError(f"{what} is neither a mask of {states} bools nor a list of state numbers")
    if values.size == states > 1 and np.isin(values, (0, 1)).all():
        raise ModelError(f"{what} may be a mask or state numbers; make a mask with .astype(bool)")
    for state in values[(values < 0) | (values >= states)][:1]:
        raise ModelError(f"{what} has the state {state}, but they go from 0 to {states - 1}")
    return values.astype(np.uintp)
