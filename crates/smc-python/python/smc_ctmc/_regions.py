"""Maps over ranges of rates, and how their jobs reach an executor."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._ask import Question
from ._decode import decode
from ._errors import warn
from ._jobs import Executor, Runner, Shared
from ._parts import Size
from ._result import Result
from ._watch import Watcher

if TYPE_CHECKING:
    import pandas as pd

# A larger batch of jobs is dealt into so many tasks, since each task has its overhead.
_MOST_TASKS = 256


@dataclass(frozen=True)
class Parameter:
    """One axis of the range, with the model's own value if it has one."""

    name: str
    low: float
    high: float
    present: float | None


@dataclass(frozen=True)
class Box:
    """A part of the range. Its verdict is proved for every point of it."""

    low: dict[str, float]
    high: dict[str, float]
    verdict: Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Volume:
    """Shares of the range."""

    holds: float
    fails: float
    undecided: float


@dataclass(frozen=True)
class Extremum:
    """An enclosure of the least or the greatest value, and a point whose value lies in it."""

    low: float
    high: float
    at: dict[str, float]


@dataclass(frozen=True)
class Effort:
    """What the jobs took."""

    jobs: int
    multiplications: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regions(Result):
    """What is proved over a range. ``save`` writes .svg, .html, .csv or .json.

    A bound gives ``volume`` and ``boxes``, and ``=?`` gives ``min`` and ``max``.
    """

    model: Size
    property: str
    parameters: list[Parameter]
    volume: Volume | None = None
    boxes: list[Box] | None = None
    nearest_repair: dict[str, float] | None = None
    """The nearest point at which the bound is proved, unless it is at the present one."""
    min: Extremum | None = None
    max: Extremum | None = None
    work: Effort
    warnings: list[str]

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each box, with the ends of each parameter and the verdict."""
        import pandas as pd

        def row(box: Box) -> dict[str, object]:
            ends = {"low": box.low, "high": box.high}
            named = {f"{name}_{end}": ends[end][name] for name in box.low for end in ends}
            return {**named, "verdict": box.verdict}

        return pd.DataFrame([row(box) for box in self.boxes or []])

    def _repr_svg_(self) -> str:
        return self._forms.get("svg")


def prove(question: Question, options: Mapping[str, object], executor: Executor | None) -> Regions:
    everything = {**question.shared, **options}
    try:
        with Watcher() as watcher:
            if executor is None:
                answer = _native.regions(watcher, question.model, everything, None)
            else:
                with (runner := Runner(executor, (question.model, everything))):
                    answer = _native.regions(
                        watcher, question.model, everything, lambda jobs: _deal(runner, jobs)
                    )
    except BaseException as stop:
        if so_far := vars(stop).pop("answer", None):
            vars(stop)["result"] = _result(question, so_far)
        raise
    warn(answer.warnings)
    return _result(question, answer)


def _result(question: Question, answer: _native.Answer) -> Regions:
    forms = question.forms(answer, ["svg", "html", "csv", "json"])
    return decode(Regions, json.loads(answer.json), _forms=forms)


def _deal(runner: Runner, jobs: list[str]) -> list[str]:
    tasks, outcomes = min(len(jobs), _MOST_TASKS), list(jobs)
    for task, solved in enumerate(runner.map(_solve, [jobs[at::tasks] for at in range(tasks)])):
        if isinstance(solved, Exception):
            raise solved
        outcomes[task::tasks] = solved
    return outcomes


def _solve(shared: Shared, jobs: list[str]) -> list[str]:
    with Watcher() as watcher:

        def prepare(given: Any) -> _native.Worker:
            return _native.Worker(watcher, *given)

        return shared.kept(None, prepare).solve(watcher, jobs)
