"""The least that any durable service must do: parse the body into an array, and commit a row."""

import sqlite3
import sys

import numpy as np
import orjson
import uvicorn
from fastapi import FastAPI, Request, Response


def serve(path: str, port: int) -> None:
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("CREATE TABLE batches (size INTEGER)")
    app = FastAPI()

    @app.get("/healthz")
    async def alive() -> Response:
        return Response(b"{}")

    @app.post("/points")
    async def take(request: Request) -> Response:
        points = np.array(orjson.loads(await request.body())["points"], dtype=np.float64)
        with database:
            database.execute("INSERT INTO batches VALUES (?)", (len(points),))
        return Response(orjson.dumps({"consumed": len(points)}), media_type="application/json")

    uvicorn.run(app, port=port, log_level="warning", timeout_keep_alive=900)


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
