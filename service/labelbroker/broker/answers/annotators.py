"""Each annotator's work: how much, how fast, and how like the others'."""

from __future__ import annotations

from collections import Counter, defaultdict
from statistics import median
from typing import Annotated

import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker.broker.answers.agreement import load_pairs
from labelbroker.broker.core.paging import Page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.shapes import doc
from labelbroker.broker.core.transaction import reading
from labelbroker.learning import agreement
from labelbroker.storage.schema import queries


class AnnotatorTally(TypedDict):
    annotator: str | None
    labels: int
    skipped: int
    holding: int
    second_opinions: Annotated[int, doc("Those that they gave, besides their `labels`.")]
    pairs: Annotated[int, doc("Their answers that can be compared with another's.")]
    agreement: Annotated[float | None, doc("Krippendorff's alpha over those pairs.")]
    bias: Annotated[float | None, doc("How far their answers lie above the others'.")]
    disagrees: Annotated[bool, doc("Whether the warning `annotator_disagrees` means them.")]
    median_seconds: Annotated[float | None, doc("The usual time for an answer.")]


def list_annotators(broker: Broker, session_id: str) -> Page[AnnotatorTally]:
    with reading(broker, session_id) as transaction:
        worker = sa.func.coalesce(queries.c.holder, queries.c.annotator)
        rows = transaction.connection.execute(
            sa.select(worker, queries.c.status, queries.c.second_of, queries.c.seconds).where(
                queries.c.session_id == session_id,
                queries.c.status.in_(["labeled", "skipped"])
                | (queries.c.lease_expires_at > transaction.session.now),
            )
        ).all()
        pairs = load_pairs(transaction)
    counts: defaultdict[str | None, Counter[str]] = defaultdict(Counter)
    times = defaultdict(list)
    for name, status, second_of, seconds in rows:
        counts[name]["opinion" if second_of and status == "labeled" else status] += 1
        if status == "labeled" and seconds is not None:
            times[name].append(seconds)
    biases = agreement.biases(pairs.answers, pairs.people, len(pairs.names))
    outliers = agreement.outliers(pairs.answers, pairs.people)

    def tally(name: str | None) -> AnnotatorTally:
        person = pairs.names.index(name) if name in pairs.names else None
        return {
            "annotator": name,
            "labels": counts[name]["labeled"],
            "skipped": counts[name]["skipped"],
            "holding": counts[name]["pending"],
            "second_opinions": counts[name]["opinion"],
            "pairs": 0 if person is None else int((pairs.people == person).sum()),
            "agreement": None if person is None else pairs.alpha(person),
            "bias": None if person is None else float(biases[person]),
            "disagrees": person in outliers,
            "median_seconds": median(times[name]) if times[name] else None,
        }

    names = sorted(counts, key=lambda name: (-counts[name]["labeled"], name or ""))
    return {"items": list(map(tally, names)), "next_cursor": None}
