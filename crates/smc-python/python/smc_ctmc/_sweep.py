"""Checks at many values of constants."""

import dataclasses
import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

import numpy as np

from . import _arguments as arguments
from ._arguments import Number, Pick, Properties
from ._ask import Question, checked
from ._errors import Error, RequestError, warn
from ._jobs import Executor, Runner, Shared
from ._model import Model, load
from ._parts import Checked, Constant, Floats
from ._result import StrPath

if TYPE_CHECKING:
    import pandas as pd

# The most combinations that one sweep takes.
_MOST_POINTS = 1_000_000


class Sweep(Sequence[Checked]):
    """The results of a sweep: one for each property in each combination of constants in turn."""

    def __init__(self, results: list[Checked]) -> None:
        self.results = results

    def __len__(self) -> int:
        return len(self.results)

    @overload
    def __getitem__(self, index: int) -> Checked: ...
    @overload
    def __getitem__(self, index: slice) -> "Sweep": ...
    def __getitem__(self, index: int | slice) -> "Checked | Sweep":
        return Sweep(self.results[index]) if isinstance(index, slice) else self.results[index]

    def __repr__(self) -> str:
        failures = sum(result.failure is not None for result in self)
        return f"<smc_ctmc.Sweep of {len(self)} results, {failures} of them failures>"

    @property
    def values(self) -> Floats:
        """The value of each result, or NaN where that is not one number or truth value."""
        values = (result.value for result in self)
        return np.array([one if isinstance(one, float | int) else np.nan for one in values], float)

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each result, with a column for each constant.

        Where a constant is called ``value`` or the like, the result's own column gets a ``_``.
        """
        import pandas as pd

        def row(result: Checked) -> dict[str, object]:
            own = {"property": result.name or result.property}
            own |= {key: getattr(result, key) for key in ("value", "error", "states", "failure")}
            named = {key + "_" * (key in result.constants): value for key, value in own.items()}
            return {**result.constants, **named}

        return pd.DataFrame([row(result) for result in self])


@dataclass(frozen=True)
class _Point:
    constants: dict[str, Constant]
    chain: str
    """The values of those that shape the chain."""


def sweep(
    model: Model | StrPath,
    properties: Properties = None,
    *,
    constants: Mapping[str, Number | Iterable[Number]],
    executor: Executor | None = None,
    all_states: bool = False,
    factors: Mapping[str, float] | None = None,
    pick: Pick = None,
    epsilon: float | None = None,
    uniformisation: bool = False,
) -> Sweep:
    """Check a model at every combination of some constants. The last one changes fastest.

    A point that fails has its ``failure`` in its place, with a warning, and the others are kept.
    If all fail, the first one's error is raised. The other options are those of ``Model.check``.

    Args:
        model: A model, or its file. Jobs carry it with them, so workers need no shared disk.
        constants: For each name, its values or just one.
        executor: Any ``concurrent.futures.Executor``, or a Dask ``Client``. The default is the
            local cores. The results are the same.
    """
    model = model if isinstance(model, Model) else load(model)
    question = model._question("check", properties, pick, None, epsilon, uniformisation)
    options = {"all_states": all_states, "factors": list((factors or {}).items())}
    points = _points(question, constants)
    # Points that share a chain go out together, so that a worker builds it once.
    first = {point.chain: position for position, point in reversed(list(enumerate(points)))}
    order = sorted(range(len(points)), key=lambda position: first[points[position].chain])
    with (runner := Runner(executor, (question, options))):
        outcomes = dict(zip(order, runner.map(_check, [points[at] for at in order]), strict=True))

    answered = next((one[0] for one in outcomes.values() if not isinstance(one, Exception)), None)
    results: list[Checked] = []
    warnings: dict[str, None] = {}
    for position, point in enumerate(points):
        outcome = outcomes[position]
        if isinstance(outcome, Exception):
            if answered is None:
                raise outcome
            failure = str(outcome) if isinstance(outcome, Error) else repr(outcome)
            failed = [Checked(one.name, one.property, failure=failure) for one in answered]
            outcome = failed, [f"there is no answer at {point.constants}: {failure}"]
        results += [dataclasses.replace(one, constants=point.constants) for one in outcome[0]]
        warnings |= dict.fromkeys(outcome[1])
    warn(warnings)
    return Sweep(results)


def _points(question: Question, constants: Mapping[str, object]) -> list[_Point]:
    axes = {
        name: [arguments.constant(name, value) for value in arguments.listed(values)]
        for name, values in constants.items()
    }
    if not 1 <= np.prod([float(len(values)) for values in axes.values()]) <= _MOST_POINTS:
        raise RequestError(f"the constants must make from 1 to {_MOST_POINTS:,} combinations")
    shaping = [name for name in axes if question.model.is_shaped_by(name)]
    combinations = (dict(zip(axes, one, strict=True)) for one in itertools.product(*axes.values()))
    return [_Point(one, repr([one[name] for name in shaping])) for one in combinations]


def _check(shared: Shared, point: _Point) -> tuple[list[Checked], list[str]]:
    """The results of one point, and its warnings."""
    found: list[tuple[list[Checked], list[str]]] = []

    def run(given: tuple[Question, dict[str, object]]) -> tuple[Question, dict[str, object]]:
        question, options = given
        model = question.model.with_constants(list(point.constants.items()))
        answer = dataclasses.replace(question, model=model).answer(options)
        fields = json.loads(answer.json)
        found.append((checked(answer, fields, states=fields["model"]["states"]), answer.warnings))
        return given

    # The first job on a chain builds it, and the others wait for that.
    given = shared.kept(point.chain, run)
    if not found:
        run(given)
    return found[0]
