"""The result of each question. Its fields are those of the command's JSON."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ._errors import RequestError
from ._parts import (
    Advice,
    Change,
    Checked,
    Constant,
    Counts,
    Floats,
    Integers,
    Line,
    Mask,
    Other,
    Ranked,
    Refused,
    Requirement,
    Size,
    Slowed,
    Value,
    Values,
    WorstCase,
)
from ._result import Result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check(Result):
    """The answers of a check. With one property, ``value`` and the like are that one's."""

    model: Size
    results: list[Checked]
    advice: list[Advice]

    @property
    def value(self) -> Value:
        """The number or truth value in the initial state."""
        value = self._only().value
        assert value is not None, "a check in which nothing is answered raises"
        return value

    @property
    def error(self) -> float:
        """A proved bound on the absolute error of ``value``."""
        return self._only().error or 0.0

    @property
    def values(self) -> Floats | Mask:
        """The value in each state, if ``all_states=True`` was given."""
        values = self._only().values
        if values is None:
            raise RequestError("the values of all states need all_states=True")
        return values

    def __getitem__(self, key: int | str) -> Checked:
        """The answer for one property, by its position from 0 or by its name."""
        if isinstance(key, str):
            return {result.name: result for result in self.results}[key]
        return self.results[key]

    def __bool__(self) -> bool:
        """Whether every property holds. A number is neither true nor false."""
        if not all(isinstance(result.value, bool) for result in self.results):
            raise TypeError("only a check of conditions is true or false; use .value")
        return all(result.value for result in self.results)

    def _only(self) -> Checked:
        if len(self.results) != 1:
            raise RequestError(f"there are {len(self.results)} results, and not one; use .results")
        return self.results[0]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairFields(Result):
    """All of a repair but its model."""

    outcome: Literal[
        "repaired", "already-satisfied", "nothing-to-reduce", "infeasible", "not-found"
    ]
    method: str
    """The search that had the last word."""
    factors: dict[str, float]
    """i, j and k, or each control's factor. Without a repair, those that came closest."""
    constants: dict[str, float]
    """The new value of each controlled constant."""
    const: str | None
    """The values that the edited source needs, if they differ from those given."""
    cost: float
    initial_satisfied: bool
    confirmed_by: str
    confirmed_independently: bool
    worst: Values
    violating: Counts
    limit: float | None
    """Without a repair, the best that the worst state could reach, as far as it is proved."""
    closest: float | None
    conflict: Integers
    """The positions in ``requirements`` of those that were not met together."""
    broken: list[str]
    prospect: str | None
    requirements: list[Requirement]
    slowed: list[Slowed]
    others: list[Other]
    advice: list[Advice]
    files: list[str]
    evaluations: int
    gradients: int
    classes: dict[str, int] | None = None
    sets: dict[str, int] | None = None
    changes: list[Change] | None = None
    """With single transitions, each one that changes."""
    least_cost: float | None = None
    """With a gap: no repair costs less."""
    worst_cases: list[WorstCase] | None = None
    """With uncertain constants, each requirement's worst value over their ranges."""

    def __bool__(self) -> bool:
        """Whether the command would exit with 0: repaired, or nothing needed repair."""
        is_settled = self.outcome == "nothing-to-reduce" and not self.conflict.size
        return is_settled or self.outcome in ("repaired", "already-satisfied")

    def _repr_html_(self) -> str:
        return self._framed_page()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Controls(Result):
    """The actions and constants of a model, the steepest first."""

    model: Size
    property: str
    state: int
    """The worst state in scope, whose value and slopes these are."""
    value: float
    satisfied: bool | None
    controls: list[Ranked]
    refused: list[Refused]
    advice: list[Advice]
    evaluations: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Partition(Result):
    """The five classes of an until formula, and the transitions that i, j and k act on."""

    model: Size
    classes: dict[str, int]
    sets: dict[str, int]
    states: dict[str, Integers]
    """The members of each class."""
    transitions: dict[str, Integers]
    """For each factor, one row of source and target for each transition."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Result):
    """A value against time or against a factor. ``save`` writes .svg, .csv or .json."""

    model: Size
    property: str
    over: str
    points: Floats
    lines: list[Line]
    bound: float | None
    error: float

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each point, and one column for each line."""
        import pandas as pd

        values = {line.name: line.values for line in self.lines}
        return pd.DataFrame(values, index=pd.Index(self.points, name=self.over))

    def _repr_svg_(self) -> str:
        return self._forms.get("svg")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Distribution(Result):
    """The probability of each state at some times. ``save`` writes .svg, .csv or .json."""

    model: Size
    times: Floats
    """Ascending. The long run is infinity."""
    states: list[dict[str, Constant | str]]
    """The values of the variables in each column."""
    probabilities: Floats
    """One row for each time, and one column for each state."""
    error: float
    """A bound on the sum of the errors in any row."""

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each state, indexed by its variables, and one column for each time."""
        import pandas as pd

        states = pd.DataFrame(self.states)
        index = states.set_index(list(states.columns)).index
        return pd.DataFrame(self.probabilities.T, index, pd.Index(self.times, name="time"))

    def _repr_svg_(self) -> str:
        return self._forms.get("svg")
