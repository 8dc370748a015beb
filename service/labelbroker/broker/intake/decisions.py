"""What became of each point of a batch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Annotated, Literal, NotRequired

import numpy as np
import orjson
from typing_extensions import TypedDict

from labelbroker.broker.core.shapes import doc
from labelbroker.storage.chunks import Floats, Ints

Listed = Literal["all", "accepted", "skipped"]
DecisionName = Literal["accept", "reject", "reuse", "collect", "skip", "defer"]

_ENTRIES_AT_ONCE = 10_000
_NO_ROWS = np.empty(0, dtype=np.int64)


class Decision(TypedDict):
    index: int
    id: NotRequired[str | None]
    decision: DecisionName
    stage: Annotated[str | None, doc(example="pilot")]
    probability: Annotated[float | None, doc(example=0.08)]
    scale: Annotated[float | None, doc("The factor that multiplies x and y.", example=0.5)]
    query_id: NotRequired[str | None]
    reason: NotRequired[Annotated[str | None, doc("Why the point was skipped.")]]


def usable_rows(size: int, skips: dict[int, str]) -> Ints:
    rows = np.arange(size, dtype=np.int64)
    return np.delete(rows, list(skips)) if skips else rows


@dataclass(frozen=True)
class Flips:
    """The points that met a stage's coin."""

    stage: str
    rows: Ints  # in the batch
    probability: Floats  # of `rows`
    scale: Floats
    accepted: dict[int, str]  # query ids, by row
    reused: dict[int, str]


@dataclass(frozen=True)
class Receipt:
    size: int
    ids: Sequence[str | None] | None
    skips: dict[int, str]
    consumed: int
    collected: Ints = field(default_factory=_NO_ROWS.view)
    flips: Flips | None = None

    @property
    def skipped_rows(self) -> list[int]:
        return sorted(index for index in self.skips if index < self.consumed)

    @property
    def counts(self) -> dict[DecisionName, int]:
        flips = self.flips
        counts: dict[DecisionName, int] = {
            "accept": len(flips.accepted) if flips else 0,
            "reject": len(flips.rows) - len(flips.accepted) - len(flips.reused) if flips else 0,
            "reuse": len(flips.reused) if flips else 0,
            "collect": len(self.collected),
            "skip": len(self.skipped_rows),
            "defer": self.size - self.consumed,
        }
        return {decision: count for decision, count in counts.items() if count}

    def serialised(self, listed: Listed) -> orjson.Fragment:
        """A million dictionaries would take several times the memory of their JSON."""
        entries, parts = self._entries(listed), []
        while part := list(islice(entries, _ENTRIES_AT_ONCE)):
            parts.append(memoryview(orjson.dumps(part))[1:-1])
        return orjson.Fragment(b"[%b]" % b",".join(parts))

    def _entries(self, listed: Listed) -> Iterator[Decision]:
        if listed == "skipped":
            yield from map(self._skip, self.skipped_rows)
        elif listed == "accepted":
            if self.flips and self.flips.accepted:
                yield from self._flipped(self.flips, np.fromiter(self.flips.accepted, np.int64))
        else:
            last_collected = self.collected[-1] if len(self.collected) else -1
            flipped = self._flipped(self.flips, self.flips.rows) if self.flips else iter(())
            for index in range(self.consumed):
                if index in self.skips:
                    yield self._skip(index)
                elif index <= last_collected:
                    yield self._entry(index, "collect")
                else:
                    yield next(flipped)
            yield from (self._entry(index, "defer") for index in range(self.consumed, self.size))

    def _flipped(self, flips: Flips, rows: Ints) -> Iterator[Decision]:
        places = flips.rows.searchsorted(rows)
        columns = (rows, flips.probability[places], flips.scale[places])
        for index, probability, scale in zip(*(each.tolist() for each in columns), strict=True):
            entry = self._entry(index, "reject", flips.stage, probability, scale)
            if index in flips.accepted:
                entry["decision"], entry["query_id"] = "accept", flips.accepted[index]
            elif index in flips.reused:
                entry["decision"], entry["query_id"] = "reuse", flips.reused[index]
            yield entry

    def _skip(self, index: int) -> Decision:
        return {**self._entry(index, "skip"), "reason": self.skips[index]}

    def _entry(
        self,
        index: int,
        decision: DecisionName,
        stage: str | None = None,
        probability: float | None = None,
        scale: float | None = None,
    ) -> Decision:
        entry: Decision = {
            "index": index,
            "decision": decision,
            "stage": stage,
            "probability": probability,
            "scale": scale,
        }
        if self.ids is not None and self.ids[index] is not None:
            entry["id"] = self.ids[index]
        return entry
