"""Refusing work early that the machine has no room for."""

from .. import _core
from .._errors import MemoryLimitError

_WORTH_ASKING = 64e6  # bytes; asking the system takes longer than a small job


def require_room(size: float, what: str, advice: str) -> None:
    """`size` is the least number of bytes that `what` takes."""
    if size > _WORTH_ASKING and size > (free := _core.free_memory()):
        raise MemoryLimitError(
            f"{what} would need {size / 1e9:.3g} GB, but the machine has room for "
            f"{free / 1e9:.3g} GB; {advice}"
        )
