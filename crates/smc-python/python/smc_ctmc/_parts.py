"""The parts of results. Their fields are those of the command's JSON."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Floats = np.ndarray[tuple[int, ...], np.dtype[np.float64]]
Integers = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
Mask = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]

Constant = bool | int | float


@dataclass(frozen=True)
class Size:
    """The size of a chain. Parallel transitions count as one."""

    states: int
    transitions: int
    complete: bool
    """Whether those are all the reachable states. If not, they are the most held at once."""


@dataclass(frozen=True)
class Seconds:
    """The time for reading and building, and for all the rest."""

    build: float
    solve: float


@dataclass(frozen=True)
class Advice:
    """A next step: why, and the call to paste."""

    reason: str
    command: str | None


@dataclass(frozen=True)
class Range:
    """The least and the greatest value over several initial states."""

    min: float
    max: float


Value = bool | float | Range


@dataclass(frozen=True)
class Work:
    """The method that ran and, for time bounds, its products with what they covered and moved."""

    method: str
    products: int
    bytes: int
    states: int


@dataclass(frozen=True)
class Printed:
    """One state of a ``print`` filter."""

    state: int
    value: bool | float


@dataclass(frozen=True, eq=False)
class Checked:
    """The answer for one property, or else the ``failure`` that says why it has none."""

    name: str | None = None
    property: str = ""
    value: Value | None = None
    """In the initial state."""
    error: float | None = None
    """A proved bound on the absolute error of ``value``."""
    from_below: bool = False
    """Whether ``value`` is a proved lower bound and no more."""
    values: Floats | Mask | None = None
    """In each state, if all states were asked for."""
    errors: Floats | None = None
    """The bound for each of those numbers."""
    constants: dict[str, Constant] = field(default_factory=dict)
    """In a sweep, the values of the constants."""
    states: int | None = None
    """In a sweep, the size of that chain."""
    printed: list[list[Printed]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None
    work: Work | None = None


@dataclass(frozen=True)
class Values:
    """A number before and after a repair."""

    before: float | None
    after: float | None


@dataclass(frozen=True)
class Counts:
    """A count of states, or a state's number, before and after a repair."""

    before: int | None
    after: int | None


@dataclass(frozen=True)
class Requirement:
    """What became of one requirement."""

    property: str
    comparison: str
    bound: float
    scope: int
    """How many states should meet it."""
    movable: int
    """How many of those the method can affect."""
    worst: Values
    worst_state: Counts
    error: float | None
    violating: Counts
    stuck: dict[str, int]
    """The violators that cannot move, by reason."""
    limit: float | None
    closest: float | None


@dataclass(frozen=True)
class Change:
    """One changed transition, with its old rate."""

    source: int
    target: int
    rate: float
    factor: float


@dataclass(frozen=True, eq=False)
class Slowed:
    """The changed transitions of one action and source lines, with their extreme factors."""

    action: str | None
    lines: Integers
    transitions: int
    factor: str | None
    """Which of i, j and k acts on them."""
    least: float
    greatest: float


@dataclass(frozen=True)
class WorstCase:
    """An enclosure of a requirement's worst value, and the constants that come nearest to it."""

    requirement: int
    """Its position in ``requirements``."""
    low: float
    high: float
    at: dict[str, float]


@dataclass(frozen=True)
class Other:
    """A property that is no requirement, before and after a repair."""

    name: str | None
    property: str
    before: Value | None
    after: Value | None


@dataclass(frozen=True)
class Ranked:
    """How one control bears on a value."""

    name: str
    kind: Literal["action", "constant"]
    slope: float
    """The value's derivative by the factor, at 1."""
    factor: float | None
    """The one with which it alone meets the bound."""
    line: int | None
    value: Values | None
    """A constant's value, now and at that factor."""


@dataclass(frozen=True)
class Refused:
    """A constant that cannot be a control."""

    name: str
    reason: str


@dataclass(frozen=True, eq=False)
class Line:
    """One line of a curve."""

    name: str
    values: Floats
