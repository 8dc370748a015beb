from __future__ import annotations

from fastapi import Response
from pydantic import ConfigDict, Field

from labelbroker.api.calls import Owner, Paging
from labelbroker.api.openapi import json_body
from labelbroker.api.routing import new_router
from labelbroker.broker.core.paging import Page
from labelbroker.broker.core.settings import Strict
from labelbroker.broker.webhooks import deliveries
from labelbroker.broker.webhooks.deliveries import Delivery, DeliveryStatus, Retried, WebhookSecret

_DAY_SECONDS = 24 * 3600

router = new_router("webhooks", "/v1/sessions/{session_id}")


class RotationBody(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"overlap_seconds": 3600}]})

    overlap_seconds: float = Field(
        default=_DAY_SECONDS,
        ge=0,
        le=30 * _DAY_SECONDS,
        strict=True,
        description="How long events also carry a signature by the old secret.",
    )


@router.get("/webhook-secret", response_model=WebhookSecret)
def get_webhook_secret(session_id: str, call: Owner) -> Response:
    """The secret that signs this session's events."""
    return call.reply(deliveries.get_secret(call.broker, session_id))


@router.post(
    "/webhook-secret",
    response_model=WebhookSecret,
    openapi_extra=json_body(RotationBody, required=False),
)
def rotate_webhook_secret(session_id: str, call: Owner) -> Response:
    """Replace the secret. It also makes a first one, for a session that has no webhook yet."""
    overlap = call.body(RotationBody).overlap_seconds
    return call.reply(deliveries.rotate_secret(call.broker, session_id, overlap, call.once))


@router.get("/deliveries", response_model=Page[Delivery])
def list_deliveries(
    session_id: str, call: Owner, page: Paging, status: DeliveryStatus | None = None
) -> Response:
    """The session's events and how their delivery went, the oldest first."""
    return call.reply(deliveries.list_deliveries(call.broker, session_id, status, page))


@router.post("/deliveries/retry", response_model=Retried)
def retry_deliveries(session_id: str, call: Owner) -> Response:
    """Send now every event that has failed, or is waiting for another attempt."""
    return call.reply(deliveries.retry_undelivered(call.broker, session_id, call.once))


@router.post("/deliveries/{delivery_id}/retry", response_model=Delivery)
def retry_delivery(session_id: str, delivery_id: str, call: Owner) -> Response:
    """Send this event now, even if it was delivered before."""
    return call.reply(deliveries.retry(call.broker, session_id, delivery_id, call.once))
