"""A model, and the questions that it can be asked."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _matrix, _native
from ._arguments import Control, Number, Pick, Properties
from ._ask import Question, checked, read
from ._decode import decode
from ._errors import RequestError, warn
from ._jobs import Executor
from ._parts import Integers, Mask
from ._regions import Regions, prove
from ._result import StrPath
from ._results import Check, Controls, Curve, Distribution, Partition, RepairFields
from ._watch import Watcher

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Repair(RepairFields):
    """What a repair found. ``save`` writes its .html page or its .json."""

    model: "Model"
    """The repaired model. If there is no repair, every call on it raises and says so."""


class Model:
    """A continuous-time Markov chain, or source text that describes one.

    Make one with :func:`load`, :func:`parse` or :func:`from_matrix`. It never changes. Source is
    built when a call first needs it, and the last chain is kept for the next call.

    Every question takes ``epsilon``, the absolute error to aim for, which is 1e-9 by default, and
    ``uniformisation``, which solves time bounds with no shortcuts. ``pick`` chooses among the
    properties of a file, by name or by number from 1. ``states`` is ``"all"``, ``"init"`` or a
    condition.
    """

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"<smc_ctmc.Model {self._native.name!r}>"

    def with_constants(self, constants: Mapping[str, Number]) -> "Model":
        """The model with these values for constants of its own or of properties."""
        return Model(self._native.with_constants(arguments.constants(constants)))

    @property
    def states(self) -> int:
        """How many states the chain has. They are numbered from 0."""
        with Watcher() as watcher:
            return self._native.size(watcher)[0]

    @property
    def transitions(self) -> int:
        """How many transitions it has. Parallel ones count as one."""
        with Watcher() as watcher:
            return self._native.size(watcher)[1]

    @property
    def rates(self) -> "csr_array[np.float64]":
        """The rates from each row's state to each column's. This needs SciPy.

        The diagonal has only self-loops, and the row of a deadlock is empty.
        """
        from scipy.sparse import csr_array

        with Watcher() as watcher:
            rates, columns, offsets = self._native.rates(watcher)
        # SciPy wants one type of index, and would widen the longer array.
        narrow = offsets.astype(np.int32) if len(rates) < 2**31 else offsets
        return csr_array((rates, columns, narrow), shape=(len(offsets) - 1,) * 2)

    @property
    def labels(self) -> dict[str, Mask]:
        """A mask of the states for each label, ``init`` and ``deadlock`` included."""
        with Watcher() as watcher:
            return self._native.labels(watcher)

    @property
    def initial(self) -> Integers:
        """The numbers of the initial states."""
        return np.flatnonzero(self.labels["init"]).astype(np.int64, copy=False)

    @property
    def variables(self) -> dict[str, Integers | Mask]:
        """The value of each variable in each state."""
        with Watcher() as watcher:
            found = self._native.variables(watcher)
        return {name: one.astype(bool if is_bool else np.int64) for name, is_bool, one in found}

    def check(
        self,
        properties: Properties = None,
        *,
        all_states: bool = False,
        factors: Mapping[str, float] | None = None,
        constants: Mapping[str, Number] | None = None,
        pick: Pick = None,
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Check:
        """Work out probabilities, rewards and truth values, each with a bound on its error.

        Args:
            all_states: Give the value in every state too.
            factors: Multiply rates first: by i, j and k, or by actions and constants.
            constants: Values for constants of the model or of the properties, for this call.
        """
        model = self.with_constants(constants) if constants else self
        question = model._question("check", properties, pick, None, epsilon, uniformisation)
        answer, fields = question.ask(all_states=all_states, factors=list((factors or {}).items()))
        results = checked(answer, fields)
        return decode(Check, fields, results=results, _forms=question.forms(answer, ["json"]))

    def repair(
        self,
        properties: Properties = None,
        *,
        controls: str | Control | Sequence[str | Control] = (),
        vary: Mapping[str, tuple[float, float]] | None = None,
        gap: float | None = None,
        states: str | None = None,
        method: Literal["classes", "transitions"] = "classes",
        min_factor: float | None = None,
        max_factor: float | None = None,
        search: Literal["interpolation", "bisection"] = "interpolation",
        precision: float = 1e-6,
        pick: Pick = None,
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Repair:
        """Find factors on rates that make the bounds among ``properties`` hold, or a proof.

        With no option, it uses the factors i, j and k of Tati and Siegle.

        Args:
            controls: Change only these actions and constants, at the least cost. A name may bring
                its limits, as in ``"mend:max=10"``.
            vary: The range of each uncertain constant. The repair is proved for all their values.
            gap: With up to three controls, prove that the cost is within this share of the least.
            states: Those that should meet the bounds: by default all, and with controls the
                initial ones.
            method: ``"transitions"`` gives each transition a factor of its own, from
                ``min_factor`` to ``max_factor``.
            search: How i, j and k are found.
            precision: How close each factor is to the mildest that works.
        """
        question = self._question("repair", properties, pick, states, epsilon, uniformisation)
        options = {
            "controls": arguments.listed(controls),
            "vary": arguments.ranges(vary),
            "gap": gap,
            "method": method,
            "min_factor": min_factor,
            "max_factor": max_factor,
            "search": search,
            "precision": precision,
        }
        answer, fields = question.ask(**options)
        forms = question.forms(answer, ["html", "json"])
        forms.code = question.code(Model.repair, options | {"vary": vary})
        forms.again = functools.partial(question.answer, options)
        assert answer.model is not None, "a repair always has a model"
        return decode(Repair, fields, model=Model(answer.model), _forms=forms)

    def controls(
        self,
        property: Properties = None,
        *,
        max: float | None = None,
        states: str | None = None,
        pick: Pick = None,
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Controls:
        """Rank the actions and constants by their effect on one ``P``, ``S`` or ``R``.

        With a bound, each also gets the factor with which it alone meets that.

        Args:
            max: Allow faster rates too, by factors up to this.
        """
        question = self._question("controls", property, pick, states, epsilon, uniformisation)
        answer, fields = question.ask(max=max)
        return decode(Controls, fields, _forms=question.forms(answer, ["json"]))

    def partition(self, property: Properties = None, *, pick: Pick = None) -> Partition:
        """Sort the states into the five classes of an until formula."""
        question = self._question("partition", property, pick)
        answer, fields = question.ask()
        pairs = {
            factor: np.array(pairs, np.int64).reshape(-1, 2)
            for factor, pairs in fields["transitions"].items()
        }
        return decode(Partition, fields, transitions=pairs, _forms=question.forms(answer, ["json"]))

    def curve(
        self,
        property: Properties = None,
        *,
        over: str = "time",
        start: float | None = None,
        stop: float | None = None,
        points: int = 51,
        log: bool = False,
        states: str | None = None,
        worst: bool = False,
        factors: Mapping[str, float] | None = None,
        pick: Pick = None,
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Curve:
        """Trace one ``P``, ``S`` or ``R`` against its time bound, or against a factor.

        Args:
            over: ``"time"``, one of i, j and k, an action or a constant.
            start: Where the axis starts, by default 0.
            stop: Where it ends, by default at the time bound or the factor 1.
            log: Space the points on a logarithmic scale.
            states: Those to follow: by default those that i, j or k acts from, or else the
                initial ones.
            worst: Follow only the worst value among them.
            factors: Other factors, which stay fixed.
        """
        question = self._question("curve", property, pick, states, epsilon, uniformisation)
        answer, fields = question.ask(
            over=over,
            start=start,
            stop=stop,
            points=arguments.limit("points", points),
            log=log,
            worst=worst,
            factors=list((factors or {}).items()),
        )
        return decode(Curve, fields, _forms=question.forms(answer, ["svg", "csv", "json"]))

    def regions(
        self,
        property: Properties = None,
        *,
        vary: Mapping[str, tuple[float, float]],
        undecided: float = 0.01,
        tolerance: float = 1e-3,
        states: str | None = None,
        marks: Mapping[str, Mapping[str, float]] | None = None,
        max_work: float | None = None,
        max_boxes: int | None = None,
        executor: Executor | None = None,
        pick: Pick = None,
    ) -> Regions:
        """Prove where a bound holds, or how far a value can go, over whole ranges of rates.

        After Ctrl-C, the ``result`` of the ``KeyboardInterrupt`` has what was proved by then.

        Args:
            vary: For up to four names, the range of a constant's value, or of the factor on an
                action or on i, j or k.
            undecided: With a bound, the share of the range that may stay undecided.
            tolerance: With ``=?``, how closely each extreme is enclosed.
            marks: Points to show in the picture by their labels, such as a repair's ``constants``.
            max_work: Give up after so many multiplications, with a warning.
            max_boxes: Likewise, at so many boxes.
            executor: Any ``concurrent.futures.Executor``, or a Dask ``Client``. The default is the
                local cores. The result is the same.
        """
        options = {
            "vary": arguments.ranges(vary),
            "undecided": undecided,
            "tolerance": tolerance,
            "marks": [(label, list(point.items())) for label, point in (marks or {}).items()],
            "max_work": max_work,
            "max_boxes": arguments.limit("max_boxes", max_boxes),
        }
        return prove(self._question("regions", property, pick, states), options, executor)

    def distribution(
        self,
        time: Literal["steady"] | ArrayLike | Sequence[float | Literal["steady"]],
        *,
        of: str | Sequence[str] = (),
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Distribution:
        """Give the probability of each state, from the initial one.

        Args:
            time: One time or several. ``"steady"`` or infinity is the long run.
            of: Sum over all variables but these.
        """
        times = [np.inf if one == "steady" else one for one in arguments.listed(time)]
        if any(isinstance(one, str) for one in times):
            raise RequestError(f'time= is {time!r}, and not numbers or "steady"')
        question = self._question("distribution", None, None, None, epsilon, uniformisation)
        answer, fields = question.ask(times=times, of=arguments.listed(of))
        forms = question.forms(answer, ["svg", "csv", "json"])
        return decode(Distribution, fields, probabilities=answer.array(0), _forms=forms)

    def save(
        self,
        path: StrPath,
        *,
        dialect: Literal["prism", "storm", "mrmc"] | None = None,
        classes: Properties = None,
    ) -> list[Path]:
        """Write the chain in the format of the extension, never over an input. Gives the files.

        A PRISM model that was repaired through controls is written as its own source, edited.

        Args:
            dialect: Whose .tra or .umb to write.
            classes: Colour a .dot by the five classes of this property.
        """
        coloured = None if classes is None else arguments.properties(classes, None)
        _, fields = self._question("save").ask(path=path, dialect=dialect, classes=coloured)
        return [Path(file) for file in fields["files"]]

    def _question(
        self,
        name: str,
        properties: Properties = None,
        pick: Pick = None,
        states: str | None = None,
        epsilon: float | None = None,
        uniformisation: bool = False,
    ) -> Question:
        native = self._native.with_accuracy(epsilon, uniformisation)
        return Question(name, native, read(properties, pick, states))


def load(
    path: StrPath,
    *,
    constants: Mapping[str, Number] | None = None,
    initial: str | int | None = None,
    explore: Literal["auto", "all", "on-demand"] = "auto",
    max_states: float | None = None,
    max_work: float | None = None,
) -> Model:
    """Read a PRISM or JANI model, or an explicit chain in the format of its extension.

    Args:
        constants: Values for constants of the model or of properties. One that has a value is
            overridden, with a warning.
        initial: Where an explicit chain starts: a state's name or number, or a label.
        explore: Build all states, or only those that an answer needs. The default is all where
            they fit.
        max_states: Hold no more states at once. The default is 50 million.
        max_work: On demand, the most multiplications for one answer before its bound widens.
    """
    limit = arguments.limit("max_states", max_states)
    with Watcher() as watcher:
        native = _native.Model.open(watcher, path, None if initial is None else str(initial), limit)
    warn(native.warnings)
    native = native.with_limits(explore, None, arguments.limit("max_work", max_work))
    return Model(native).with_constants(constants or {})


def parse(
    text: str,
    *,
    constants: Mapping[str, Number] | None = None,
    explore: Literal["auto", "all", "on-demand"] = "auto",
    max_states: float | None = None,
    max_work: float | None = None,
) -> Model:
    """Read the text of a PRISM or JANI model. The options are those of :func:`load`."""
    with Watcher() as watcher:
        native = _native.Model.parse(watcher, text)
    limits = arguments.limit("max_states", max_states), arguments.limit("max_work", max_work)
    native = native.with_limits(explore, *limits)
    return Model(native).with_constants(constants or {})


def from_matrix(
    rates: Any,
    *,
    labels: Mapping[str, ArrayLike] | None = None,
    initial: ArrayLike = 0,
    rewards: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """Make a chain from a square NumPy or SciPy matrix of rates, whose rows are the sources.

    A negative diagonal is that of a generator, and must be minus the sum of its row. A positive
    one is a self-loop. A property may call a state's number ``x``.

    Args:
        labels: For each name, a mask of bools or a list of state numbers.
        initial: The initial state, or several in one of those forms.
        rewards: For each name, what each state earns per unit of time.
    """
    return Model(_matrix.chain(rates, labels or {}, rewards or {}, initial))
