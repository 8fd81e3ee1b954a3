"""Whether a client may talk to a server."""

from __future__ import annotations

import re
from typing import NamedTuple

_RELEASE = re.compile(r"\d+(\.\d+){2,}")


class Versions(NamedTuple):
    """What each side reports: 0.9.16, or from source 0.9.15-226-g6b1a5db4 or a bare hash."""

    client: str
    server: str

    @property
    def are_same(self) -> bool:
        return self.client == self.server

    @property
    def are_different_releases(self) -> bool:
        """A source build's name does not say which protocol it speaks."""
        return not self.are_same and all(map(_RELEASE.fullmatch, self))
