"""Prints the `newest` or `oldest` supported Python here, or the declared lower `bounds` as pins."""

import os
import re
import subprocess
import sys
from pathlib import Path

PROJECT = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text("utf-8")
PROBE = "import ensurepip, sys; assert sys.version_info[3] == 'final'; print(*sys.version_info[:3])"


def pythons() -> list[str]:
    """Those of pyenv and of the PATH that can make a venv, oldest first."""
    floor = tuple(map(int, re.findall(r'requires-python = ">=(\d+)\.(\d+)', PROJECT)[0]))
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    paths = [*pyenv.glob("versions/3.*[0-9]/bin/python3")]
    for folder in map(Path, os.get_exec_path()):
        if folder != pyenv / "shims":
            paths += [p for p in folder.glob("python3*") if re.fullmatch(r"python[\d.]+", p.name)]
    found = []
    for path in {path.resolve() for path in paths if os.access(path, os.X_OK)}:
        words = subprocess.run([path, "-c", PROBE], capture_output=True).stdout.split()
        if (version := tuple(map(int, words))) >= floor:
            found.append((version, str(path)))
    return [path for _, path in sorted(found)] or [sys.executable]


def bounds() -> list[str]:
    pairs = re.findall(r'"([\w-]+)(?:\[[\w,]+\])?>=([\d.]+)', PROJECT)
    return sorted({f"{name}=={version}" for name, version in pairs})


if __name__ == "__main__":
    if sys.argv[1:] == ["bounds"]:
        print(*bounds(), sep="\n")
    elif sys.argv[1:] in (["oldest"], ["newest"]):
        print(pythons()[0 if sys.argv[1] == "oldest" else -1])
    else:
        sys.exit(__doc__)
