"""What the answers' shapes share. Each is a `TypedDict`, beside the code that builds it."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, Any

import orjson
from pydantic import Field, GetPydanticSchema
from typing_extensions import TypedDict

from labelbroker import learning, tables

Json = dict[str, Any]


class Notice(TypedDict):
    code: Annotated[str, Field(examples=["drift"])]
    message: str


def doc(description: str | None = None, *, example: object = None) -> Any:
    """What the OpenAPI document says of a field."""
    return Field(description=description, examples=None if example is None else [example])


def documented_as(shape: object) -> GetPydanticSchema:
    """For a field that is held in another form than JSON shows it, such as an array."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(shape))


def notices(given: Iterable[learning.Notice | tables.Notice]) -> list[Notice]:
    return [{"code": each.code, "message": each.message} for each in given]


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def timestamp_or_none(seconds: float | None) -> str | None:
    return None if seconds is None else timestamp(seconds)


def to_json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
