"""Times Storm on one query, without Python's own start. The last line printed is JSON.

storm.py SECONDS MODEL CONSTANTS PROPERTY     in all states
storm.py SECONDS MODEL CONSTANTS FILE NAME    as a user asks: one property, from the initial state
"""

import json
import math
import signal
import sys
import time
from pathlib import Path
from typing import Any

import stormpy  # type: ignore


def read(model_file: str, constants: str, query: str, name: str | None) -> tuple[Any, list[Any]]:
    if model_file.endswith(".jani"):
        program, properties = stormpy.parse_jani_model(model_file)
        properties = [each for each in properties if each.get_name() == name]
    else:
        program = stormpy.parse_prism_program(model_file, prism_compatibility=True)
        # Given a single property, Storm builds only the states that matter to it.
        text = Path(query).read_text(encoding="utf-8") if name else f"{query}; {query}"
        properties = stormpy.parse_properties(text, program, property_filter=name and [name])
    program, properties = stormpy.instantiate_constants(program, constants, properties)
    return program, properties


def main(
    seconds: str, model_file: str, constants: str, query: str, name: str | None = None
) -> None:
    # With no handler the alarm ends the process, even inside Storm's own code.
    signal.alarm(int(seconds))
    start = time.perf_counter()
    program, properties = read(model_file, constants, query, name)
    model = stormpy.build_model(program, properties)
    built = time.perf_counter()
    result = stormpy.model_checking(model, properties[0], only_initial_states=name is not None)
    checked = time.perf_counter()

    asked = model.initial_states if name else range(model.nr_states)
    value = float(result.get_value(model.initial_states[0]))
    mean = sum(float(result.get_value(state)) for state in asked) / len(asked)
    figures = {
        "states": model.nr_states,
        "build": built - start,
        "check": checked - built,
        "value": value if math.isfinite(value) else None,
        "mean": mean if math.isfinite(mean) else None,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
