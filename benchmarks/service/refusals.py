"""How quickly, and in how much memory, requests past the default limits are refused."""

import io
import resource
import time
import zipfile
from collections.abc import Iterator

import openpyxl

from benchmarks.service.harness import JSON, peak_memory_mb, print_table, service

MEMORY_CAP = 2**30
MEBIBYTE = 2**20


def run() -> None:
    rows = []
    with service() as (server, _):
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        features = [{"name": "kind", "type": "category"}]
        settings = {"source": "pool", "features": features, "budget": 100}
        session = server.http.post("/v1/sessions", json=settings).json()["id"]
        points = f"/v1/sessions/{session}/points"
        idle = peak_memory_mb(server)
        for name, route, media_type, body in [
            ("a billion features", "/v1/sessions", JSON, b'{"features":1000000000,"budget":9}'),
            ("JSON nested a million deep", points, JSON, b'{"points":' + b"[" * 10**6),
            ("10 MiB of `data` in a point", points, JSON, _point_with_data(10 * MEBIBYTE)),
            (
                "100,000 levels",
                points,
                "text/csv",
                b"kind\n" + b"".join(b"k%d\n" % n for n in range(10**5)),
            ),
            (
                "a 2 MB xlsx that unpacks to 2 GiB",
                points,
                "application/octet-stream",
                _swollen_xlsx(),
            ),
            ("ten million CSV rows", points, "text/csv", b"kind\n" + b"a\n" * 10**7),
            ("ten million JSON rows", points, JSON, b'{"points":[%b[1]]}' % (b"[1]," * 10**7)),
            ("1 GiB of chunked NDJSON", points, "application/x-ndjson", _lines(1024)),
        ]:
            start = time.perf_counter()
            answer = server.http.post(route, content=body, headers={"Content-Type": media_type})
            seconds = time.perf_counter() - start
            outcome = f"{answer.status_code} `{answer.json().get('code')}`"
            rows.append([name, outcome, f"{seconds:.2f}", f"{peak_memory_mb(server) / idle:.1f}"])
    print_table(
        ["request", "answer", "seconds", f"peak memory so far, over idle ({idle:.0f} MB)"], rows
    )


def _point_with_data(size: int) -> bytes:
    return b'{"points":[{"x":["a"],"data":{"text":"%b"}}]}' % (b"x" * size)


def _lines(mebibytes: int) -> Iterator[bytes]:
    part = b'["abc"]\n' * (MEBIBYTE // 8)
    return (part for _ in range(mebibytes))


def _swollen_xlsx() -> bytes:
    openpyxl.Workbook().save(empty := io.BytesIO())
    sheet, swollen = "xl/worksheets/sheet1.xml", io.BytesIO()
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(swollen, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w", force_zip64=True) as member:
                member.write(source.read(name))
                for _ in range(2048 if name == sheet else 0):
                    member.write(b" " * MEBIBYTE)
    return swollen.getvalue()
