"""Maturin's build backend, with the ``smc`` program added to the wheel.

Maturin packs either a library or a program. So this builds the program first, and puts it in the
folder whose scripts maturin copies.
"""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin  # type: ignore[import-untyped]

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"

get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_editable = maturin.get_requires_for_build_editable
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel
prepare_metadata_for_build_editable = maturin.prepare_metadata_for_build_editable


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    with _program(config_settings):
        return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))


def build_editable(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    with _program(config_settings):
        return str(maturin.build_editable(wheel_directory, config_settings, metadata_directory))


@contextmanager
def _program(config_settings: Mapping[str, Any] | None) -> Iterator[None]:
    given = maturin.get_maturin_pep517_args(config_settings)
    profile = given[given.index("--profile") + 1] if "--profile" in given else "release"
    command = ["cargo", "build", "--locked", "--package", "smc-cli", "--profile", profile]
    command += ["--message-format", "json-render-diagnostics"]
    messages = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    [program] = filter(None, (json.loads(line).get("executable") for line in messages.splitlines()))
    data = Path("smc_ctmc._native.data")
    try:
        (data / "scripts").mkdir(parents=True, exist_ok=True)
        shutil.copy(program, data / "scripts")
        yield
    finally:
        shutil.rmtree(data)
