import json
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

import smc_ctmc as smc

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with the sample models."""
    for file in (ROOT / "fixtures").glob("*.*"):
        shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def machine(folder):
    return smc.load("machine.sm")


@pytest.fixture
def command():
    """Runs the `smc` program that was installed with the package."""
    program = shutil.which("smc", path=sysconfig.get_path("scripts"))

    def run(*arguments):
        done = subprocess.run([program, *arguments], capture_output=True, text=True, check=False)
        return json.loads(done.stdout) if "--json" in arguments else done.stdout + done.stderr

    return run
