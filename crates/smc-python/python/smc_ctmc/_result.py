"""What all results share: their text, their files, and how they are pickled."""

import html
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import _native
from ._errors import OutputError
from ._parts import Seconds
from ._watch import Watcher

StrPath = str | os.PathLike[str]


@dataclass
class Forms:
    """The text and the pictures of a result, each made when it is first needed."""

    answer: _native.Answer | None
    extensions: Sequence[str]
    inputs: Sequence[Path]
    """The files that nothing may overwrite."""
    code: str = ""
    """The call that reproduces it, for a page."""
    again: Callable[[], _native.Answer] | None = None
    """Repeats that call, for a page that is too costly to make for every pickle."""
    made: dict[str, str] = field(default_factory=dict)

    def get(self, extension: str) -> str:
        if extension not in self.made:
            if self.answer is None and self.again:
                self.answer = self.again()
            assert self.answer is not None, "a pickle holds all that it cannot make again"
            with Watcher() as watcher:
                self.made[extension] = self.answer.render(watcher, extension, self.code)
        return self.made[extension]

    def __getstate__(self) -> dict[str, Any]:
        for extension in ["txt", *self.extensions]:
            if not (extension == "html" and self.again):
                self.get(extension)
        return {**vars(self), "answer": None}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A result. It prints as the text that the command prints."""

    seconds: Seconds
    peak_memory: int | None = None
    """The most bytes that the process has had resident. Only Linux tells."""
    _forms: Forms

    def __repr__(self) -> str:
        return self._forms.get("txt").rstrip("\n")

    def save(self, path: StrPath) -> None:
        """Write it in the format of the extension, whole or not at all, and never over an input."""
        extension = Path(path).suffix.lower().removeprefix(".")
        known = [*self._forms.extensions, "txt"]
        if extension not in known:
            raise OutputError(f"{path}: this result is written as .{', .'.join(known)}")
        _native.write(path, self._forms.get(extension), list(self._forms.inputs))

    def _framed_page(self) -> str:
        # A frame keeps the page's style away from the notebook's, and runs no script.
        style = "width:100%;height:40em;border:0;resize:vertical"
        page = html.escape(self._forms.get("html"))
        return f'<iframe sandbox style="{style}" srcdoc="{page}"></iframe>'
