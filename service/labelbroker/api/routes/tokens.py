from __future__ import annotations

from fastapi import Response

from labelbroker.api import inputs
from labelbroker.api.calls import Owner, Paging
from labelbroker.api.openapi import json_body
from labelbroker.api.routing import new_router
from labelbroker.broker.answers import tokens
from labelbroker.broker.core.paging import Page

router = new_router("annotator tokens", "/v1/sessions/{session_id}/tokens")


@router.post(
    "",
    status_code=201,
    response_model=tokens.IssuedToken,
    openapi_extra=json_body(inputs.TokenBody, required=False),
)
def issue_token(session_id: str, call: Owner) -> Response:
    """A Bearer token for this session: to claim, label, release and skip, or to read results."""
    body = call.body(inputs.TokenBody)
    issued = tokens.issue(
        call.broker, session_id, body.annotator, call.once, read_only=body.read_only
    )
    return call.reply(issued, 201)


@router.get("", response_model=Page[tokens.Token])
def list_tokens(session_id: str, call: Owner, page: Paging) -> Response:
    return call.reply(tokens.list_tokens(call.broker, session_id, page))


@router.delete("/{token_id}", status_code=204)
def revoke_token(session_id: str, token_id: str, call: Owner) -> None:
    tokens.revoke(call.broker, session_id, token_id)
