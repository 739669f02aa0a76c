"""Dependencies point one way: a file uses only its own layer and those after it."""

import ast
import re
from pathlib import Path

import opshift
import pytest

ROOT = Path(__file__).parents[2]
PYTHON = [
    "__init__ __main__ __version__ _cli",
    "io plot",
    "_verbs",
    "_results",
    "_running",
    "methods quantities",
    "_options",
    "_models",
    "noise transfer",
    "_convert _output",
    "_core _blas _errors",
    "_messages",
]
IO = [
    "__init__",
    "_counts _field_repeats _loads _mesh _pair_repeats _places _trajectories _writing",
    "_element_cells _graph _field",
    "_adjacency",
    "_formats",
    "_tables",
    "_text",
]
CPP = [
    "estimate",
    "response",
    "shift",
    "sampling",
    "prior",
    "model",
    "noise",
    "linalg",
    "runtime",
    "opshift",
]


@pytest.mark.parametrize("folder, layers", [("opshift", PYTHON), ("opshift/io", IO)])
def test_python_imports(folder, layers):
    depth = {name: k for k, layer in enumerate(layers) for name in layer.split()}
    package = ROOT / "python" / folder
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                used = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                assert all(depth[name] >= depth[parts[0]] for name in used), (path, used)


def test_cpp_includes():
    for path in (ROOT / "cpp" / "src").rglob("*.?pp"):
        own = CPP.index(path.relative_to(ROOT / "cpp" / "src").parts[0])
        used = re.findall(r'#include "(\w+)/', path.read_text("utf-8"))
        assert all(CPP.index(folder) >= own for folder in used), path


def test_versions_agree():
    for file in "pyproject.toml", "CMakeLists.txt", "CITATION.cff":
        assert opshift.__version__ in (ROOT / file).read_text("utf-8")
