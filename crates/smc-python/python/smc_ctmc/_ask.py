"""One call into the native part."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _arguments as arguments
from . import _native
from ._decode import decode
from ._errors import warn
from ._parts import Checked
from ._result import Forms
from ._watch import Watcher


def read(
    properties: arguments.Properties, pick: arguments.Pick, states: str | None
) -> dict[str, Any]:
    """The options that most questions share."""
    return {
        "properties": arguments.properties(properties, pick),
        "states": states,
        "asked": arguments.asked(properties, pick, states),
    }


def checked(answer: _native.Answer, fields: Mapping[str, Any], **given: object) -> list[Checked]:
    """The results of a check. The values of all states do not go through its JSON."""
    results = []
    for index, result in enumerate(fields["results"]):
        values, errors = answer.array(2 * index), answer.array(2 * index + 1)
        arrays = {} if values is None else {"values": values, "errors": errors}
        results.append(decode(Checked, result, **arrays, **given))
    return results


@dataclass(frozen=True)
class Question:
    name: str
    model: _native.Model
    shared: Mapping[str, Any]

    def answer(self, options: Mapping[str, object]) -> _native.Answer:
        with Watcher() as watcher:
            return self.model.ask(watcher, self.name, {**self.shared, **options})

    def ask(self, **options: object) -> tuple[_native.Answer, dict[str, Any]]:
        """The answer, and its JSON."""
        answer = self.answer(options)
        warn(answer.warnings)
        return answer, json.loads(answer.json)

    def forms(self, answer: _native.Answer, extensions: Sequence[str]) -> Forms:
        inputs = [*self.model.files, *filter(None, [self.shared["properties"].file])]
        return Forms(answer, extensions, inputs)

    def code(self, method: Callable[..., object], options: Mapping[str, object]) -> str:
        """The call, with those of its ``options`` that differ from the defaults of ``method``."""
        parameters, asked = inspect.signature(method).parameters, self.shared["asked"]
        given = {name: asked[name] for name in ("pick", "states") if asked[name]}
        for name, value in options.items():
            if value and value != parameters[name].default:
                given[name] = repr(value)
        keywords = "".join(f", {name}={value}" for name, value in given.items())
        return f"model.{self.name}({asked['properties']}{keywords})"
