"""The size limit that all files of arrays share."""

from __future__ import annotations

from ..errors import TooLargeError

MAX_UNPACKED_BYTES = 2**30
MAX_DEPTH = 20
# What an array costs beyond its numbers, so that countless empty ones are refused too.
_OVERHEAD_BYTES = 2**10


class Allowance:
    """Adds up the sizes that a file declares, before anything of that size is made."""

    def __init__(self) -> None:
        self._taken = 0

    def take(self, size: int, depth: int = 0) -> None:
        self._taken += size + _OVERHEAD_BYTES
        if self._taken > MAX_UNPACKED_BYTES:
            raise TooLargeError(f"the arrays unpack to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        if depth > MAX_DEPTH:
            raise TooLargeError(f"cells or structs are nested past the limit of {MAX_DEPTH}")
