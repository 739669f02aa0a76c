import os
import random
import secrets
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from opshift import _core
from opshift._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def repeatable(request, monkeypatch):
    """`rng=None` and `default_rng()` repeat from run to run, in child processes too.

    A test that is about new seeds has the mark `fresh_seeds`.
    """
    if request.node.get_closest_marker("fresh_seeds"):
        return
    for module in secrets, np.random.bit_generator:
        monkeypatch.setattr(module, "randbits", random.Random(0).getrandbits)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("seeded")), prepend=os.pathsep)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("OPSHIFT_DATA")
    if not folder:
        pytest.skip("OPSHIFT_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def instruction_set(request):
    if not _core.force_instruction_set(request.param):
        pytest.skip(f"no {request.param} here")
    yield request.param
    _core.force_instruction_set("")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder, and returns (status, output, errors)."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return save


def pytest_make_parametrize_id(val):
    """Archives hold the time of day, and parallel workers must agree on the tests' names."""
    return "bytes" if isinstance(val, bytes) else None
