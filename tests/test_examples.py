import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples_lower_the_error(script, capsys):
    runpy.run_path(str(script))
    before, after = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    assert after < 0.7 * before


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.name
)
def test_python_in_the_manual_runs(page, tmp_path, monkeypatch):
    """A page's blocks run in order, in one namespace, and their asserts are the checks."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    assert len(blocks) == text.count("```py")
    exec(compile("\n".join(blocks), str(page), "exec"), {"__name__": "manual"})
