"""Points a second in a whole `adaptive` session, beside a bare route. Requests alternate."""

from itertools import cycle

from benchmarks.service.harness import (
    JSON,
    NPY,
    Connection,
    encode,
    floor,
    make_points,
    print_table,
    service,
)

BATCH = 10_000
# (name, points a request, body, budget, points for each label)
WORK = [
    ("JSON batches of 10,000", BATCH, JSON, 20_000, 50),
    ("`.npy` batches of 10,000", BATCH, NPY, 20_000, 50),
    ("the same, at 5,000 points a label", BATCH, NPY, 1000, 5000),
    ("one point a request", 1, JSON, 300, 50),
]


def run() -> None:
    rows = []
    with service() as (server, _), floor() as floor_port:
        for name, size, media_type, budget, points_per_label in WORK:
            ours = Connection(server.port)
            session = ours.create(budget=budget, points_per_label=points_per_label)
            theirs = Connection(floor_port)
            points, seconds, floor_seconds = _race(ours, theirs, session, size, media_type)
            rates = [f"{points / each:,.0f}" for each in (seconds, floor_seconds)]
            rows.append([name, *rates, f"{floor_seconds / seconds:.2f}"])
    print_table(["work", "points/s", "bare route, points/s", "ratio"], rows)


def _race(
    ours: Connection, theirs: Connection, session: str, size: int, media_type: str
) -> tuple[int, float, float]:
    """The points consumed, and the seconds that we and the bare route took for them."""
    batches = [make_points(size, seed) for seed in range(10 if size > 1 else 5000)]
    bodies = cycle([(encode(batch, media_type), encode(batch, JSON)) for batch in batches])
    route = f"{session}/points?decisions=accepted"
    view = ours.call("POST", route, encode(make_points(1000, seed=10**6), NPY), NPY)["session"]
    points, seconds, their_seconds = 0, 0.0, 0.0
    while view["state"] != "complete":
        if view["state"] == "waiting":
            view = ours.label_pending(session)
            continue
        body, json_body = next(bodies)
        answer = ours.call("POST", route, body, media_type)
        theirs.call("POST", "/points", json_body)
        if answer["consumed"] == size:  # a round's last batch is partly deferred
            points += size
            seconds += ours.seconds
            their_seconds += theirs.seconds
        view = answer["session"]
    return points, seconds, their_seconds
