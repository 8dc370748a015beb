from __future__ import annotations

from .values import Floats, Suspect


def find_suspects(z: Floats, y: Floats) -> tuple[Suspect, ...]:
    return ()
