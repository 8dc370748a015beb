from __future__ import annotations

from fastapi import Response

from labelbroker.api.calls import Owner, Paging, Reader
from labelbroker.api.openapi import json_body
from labelbroker.api.routing import new_router
from labelbroker.broker.answers.discretion import session_for_reader
from labelbroker.broker.core.paging import Page
from labelbroker.broker.core.settings import SessionChanges, SessionSettings
from labelbroker.broker.sessions import lifecycle, stages, steering
from labelbroker.broker.sessions.view import Session

router = new_router("sessions", "/v1/sessions")


@router.post("", status_code=201, response_model=Session, openapi_extra=json_body(SessionSettings))
def create_session(call: Owner) -> Response:
    session = lifecycle.create(call.broker, call.body(SessionSettings), call.once)
    response = call.reply(session, 201)
    response.headers["Location"] = f"/v1/sessions/{session['id']}"
    return response


@router.get("", response_model=Page[Session])
def list_sessions(call: Owner, page: Paging) -> Response:
    """The newest first."""
    return call.reply(lifecycle.list_sessions(call.broker, page))


@router.get("/{session_id}", response_model=Session)
def get_session(session_id: str, call: Reader) -> Response:
    """A read-only token gets the progress and the question, without the rest."""
    session = lifecycle.get(call.broker, session_id)
    return call.reply(session_for_reader(session) if call.token else session)


@router.patch("/{session_id}", response_model=Session, openapi_extra=json_body(SessionChanges))
def change_session(session_id: str, call: Owner) -> Response:
    """A larger `budget` goes on, also from `complete`, and opens cancelled queries again.

    After `target_error` was reached, a larger budget drops the target unless a new one is given.
    """
    return call.reply(steering.update(call.broker, session_id, call.body(SessionChanges)))


@router.delete("/{session_id}", status_code=204)
def delete_session(session_id: str, call: Owner) -> None:
    """Delete the session with all of its points and labels."""
    lifecycle.delete(call.broker, session_id)


@router.post("/{session_id}/start", response_model=Session)
def start_session(session_id: str, call: Owner) -> Response:
    """End collecting: seal a pool, or cut a warm-up short. Once started, it changes nothing."""
    return call.reply(steering.start(call.broker, session_id, call.once))


@router.post("/{session_id}/finish", response_model=Session)
def finish_session(session_id: str, call: Owner) -> Response:
    """End with the labels so far, and cancel the open queries."""
    return call.reply(steering.finish(call.broker, session_id, call.once))


@router.get("/{session_id}/stages", response_model=Page[stages.Stage])
def list_stages(session_id: str, call: Reader, page: Paging) -> Response:
    return call.reply(stages.list_stages(call.broker, session_id, page))
