"""What can go wrong, and how warnings reach the caller."""

import sys
import warnings
from collections.abc import Iterable


class Error(Exception):
    """A request has no result. The text is the command's message, with the place and the way out.

    Finding no repair is an outcome, and not an error.
    """

    line: int | None
    """The line at fault, from 1, if there is one."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class ModelError(Error):
    """The model cannot be read or built."""


class PropertyError(Error):
    """A property cannot be read, or does not suit the model or the question."""


class RequestError(Error):
    """An argument, such as a control or a constant, cannot be used."""


class SolveError(Error):
    """A value cannot be computed."""


class OutputError(Error):
    """A file cannot be written."""


class InternalError(Error):
    """A bug in smc. The interpreter and the model stay usable."""


class ModelWarning(UserWarning):
    """Something that the command would warn of."""


def warn(messages: Iterable[str]) -> None:
    """Warn at the first line on the stack that is not the package's own."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=level)
