"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import IO

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_drafts: set[Path] = set()


def _clean_up_and_end(number: int, _: FrameType | None) -> None:
    try:
        for draft in list(_drafts):
            draft.unlink(missing_ok=True)
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # a container's first process is immune to the default action


@contextmanager
def _temporary(draft: Path) -> Iterator[None]:
    """Removes it afterwards, or at a signal that would end the process with no handler run."""
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if main and signal.getsignal(number) == signal.SIG_DFL]
    _drafts.add(draft)
    try:
        for number in taken:
            signal.signal(number, _clean_up_and_end)
        try:
            yield
        finally:
            draft.unlink(missing_ok=True)
    finally:
        for number in taken:
            if signal.getsignal(number) is _clean_up_and_end:
                signal.signal(number, signal.SIG_DFL)
        _drafts.discard(draft)


@contextmanager
def naming(path: str | os.PathLike[str], draft: Path | None = None) -> Iterator[None]:
    """Makes a failure to write name `path`, and not its draft, and give a cause."""
    try:
        yield
    except OSError as error:
        if error.filename is None or (draft and str(error.filename).startswith(str(draft))):
            error.strerror = error.strerror or f"it could not be written ({error})"
            error.filename = os.fspath(path)
        raise


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` once the block ends without an error."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
        with naming(path), open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".opshift-{secrets.token_hex(6)}.part")
    with naming(path, draft), _temporary(draft):
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
