import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "script",
    [p for p in sorted(ROOT.glob("examples/*.py")) if p.stem != "bike_trips"],
    ids=lambda p: p.stem,
)
def test_examples_lower_the_error(script, capsys):
    runpy.run_path(str(script))
    before, after = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    assert after < 0.7 * before


def test_the_bike_example_matches_dense_algebra(data):
    found = runpy.run_path(str(ROOT / "examples" / "bike_trips.py"))
    counts = np.zeros((100, 100))
    counts[tuple(found["pairs"].astype(int).T)] = found["weeks"][:, 24:27].sum(axis=1)
    others = [station for station in found["city"] if station != 60]
    steps = (counts[others] / counts[others].sum(axis=1, keepdims=True))[:, others]
    exact = np.linalg.solve(np.eye(34) - steps, np.ones(34))[others.index(70)]
    week = found["recent"]["trips from Caltrain"]
    assert week.plain == pytest.approx(exact) and week.low < exact < week.high


def pages(language):
    """Each page's code in this language, joined in order."""
    found = {
        page.name: "".join(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    }
    return [pytest.param(code, id=name) for name, code in found.items() if code]


@pytest.mark.parametrize("code", pages("python"))
def test_python_in_the_manual_runs(code, tmp_path, monkeypatch, request):
    """It fails on an error, a warning, or one of the page's own asserts."""
    if '"data/' in code:
        (tmp_path / "data").symlink_to(request.getfixturevalue("data"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(code, {"__name__": "manual"})


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("code", pages("sh"))
def test_commands_in_the_manual_run(code, tmp_path):
    script = f'opshift() {{ "{sys.executable}" -m opshift "$@"; }}\n{code}'
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
