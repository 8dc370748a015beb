from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from labelbroker.api import outputs
from labelbroker.api.calls import Owner, Paging
from labelbroker.api.openapi import json_body
from labelbroker.broker import webhooks
from labelbroker.broker.events import EventType
from labelbroker.broker.settings import Strict

_DAY_SECONDS = 24 * 3600

router = APIRouter(prefix="/v1/sessions/{session_id}", tags=["webhooks"])


class RotationBody(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"overlap_seconds": 3600}]})

    overlap_seconds: float = Field(
        default=_DAY_SECONDS,
        ge=0,
        le=30 * _DAY_SECONDS,
        strict=True,
        description="How long events also carry a signature by the old secret.",
    )


class WebhookSecret(BaseModel):
    secret: str = Field(description="For any Standard Webhooks library.", examples=["whsec_..."])


class Event(BaseModel):
    type: EventType
    timestamp: str
    data: dict[str, Any] = Field(
        examples=[{"session_id": "5f0c2a9e41d7b388", "query_ids": ["5f0c2a9e-1"]}]
    )


class Delivery(BaseModel):
    id: str = Field(description="The `webhook-id` header, the same at every attempt.")
    type: EventType
    status: webhooks.Status
    attempts: int
    created_at: str
    last_attempt_at: str | None
    last_result: str | None = Field(examples=["HTTP 204"])
    next_attempt_at: str | None
    payload: Event


class Retried(BaseModel):
    retried: int


@router.get("/webhook-secret", response_model=WebhookSecret)
def get_webhook_secret(session_id: str, call: Owner) -> Response:
    """The secret that signs this session's events."""
    return call.reply(webhooks.get_secret(call.broker, session_id))


@router.post(
    "/webhook-secret",
    response_model=WebhookSecret,
    openapi_extra=json_body(RotationBody, required=False),
)
def rotate_webhook_secret(session_id: str, call: Owner) -> Response:
    """Replace the secret. It also makes a first one, for a session that has no webhook yet."""
    overlap = call.body(RotationBody).overlap_seconds
    return call.reply(webhooks.rotate_secret(call.broker, session_id, overlap, call.once))


@router.get("/deliveries", response_model=outputs.Page[Delivery])
def list_deliveries(
    session_id: str, call: Owner, page: Paging, status: webhooks.Status | None = None
) -> Response:
    """The session's events and how their delivery went, the oldest first."""
    return call.reply(webhooks.list_deliveries(call.broker, session_id, status, page))


@router.post("/deliveries/retry", response_model=Retried)
def retry_deliveries(session_id: str, call: Owner) -> Response:
    """Send now every event that has failed, or is waiting for another attempt."""
    return call.reply(webhooks.retry_undelivered(call.broker, session_id, call.once))


@router.post("/deliveries/{delivery_id}/retry", response_model=Delivery)
def retry_delivery(session_id: str, delivery_id: str, call: Owner) -> Response:
    """Send this event now, even if it was delivered before."""
    return call.reply(webhooks.retry(call.broker, session_id, delivery_id, call.once))
