"""One attempt: a signed POST, bounded in time and in what it reads."""

from __future__ import annotations

import base64
import hmac
import ssl
import time
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib.metadata import version

import anyio
import httpx

from labelbroker.broker.core.events import check_webhook
from labelbroker.broker.core.refusals import Invalid
from labelbroker.broker.webhooks import holds
from labelbroker.broker.webhooks.outbox import Attempt, Event, Lease
from labelbroker.config import Config

_USER_AGENT = f"labelbroker/{version('labelbroker')}"
_LONGEST_RETRY_AFTER_SECONDS = 3600
_OVERLOADED = (429, 502, 504)
_DRAINED_BYTES = 65_536
_DRAIN_SECONDS = 0.5


def new_transport() -> httpx.AsyncHTTPTransport:
    """Unlike a client, it follows no redirect, keeps no cookie, uses no proxy and logs no URL."""
    # Idle connections go sooner than common servers drop them, which would fail an attempt.
    return httpx.AsyncHTTPTransport(limits=httpx.Limits(max_connections=None, keepalive_expiry=1))


async def post(
    transport: httpx.AsyncBaseTransport, config: Config, lease: Lease, event: Event
) -> Attempt:
    if lease.url is None:
        return Attempt("The session no longer has a webhook.", hopeless=True)
    if lease.is_gone:
        return Attempt("Not sent: the webhook has answered 410 Gone.", hopeless=True)
    try:
        url = check_webhook(lease.url, config)
    except Invalid as refusal:
        return Attempt(str(refusal))
    try:
        with anyio.fail_after(config.webhook_timeout_seconds):
            response = await transport.handle_async_request(_request(url, lease.secrets, event))
    except TimeoutError:
        return Attempt(f"No answer within {config.webhook_timeout_seconds:g} s.")
    except (httpx.TransportError, OSError, UnicodeError) as error:
        return Attempt(_describe(error))
    await _discard_body(response)
    return _judge(response)


def _request(url: httpx.URL, secrets: list[str], event: Event) -> httpx.Request:
    sent_at, body = str(int(time.time())), event.body.encode()
    signed = f"{event.id}.{sent_at}.".encode() + body
    headers = {
        "Content-Type": "application/json",
        "User-Agent": _USER_AGENT,
        "webhook-id": event.id,
        "webhook-timestamp": sent_at,
        "webhook-signature": " ".join(_signature(secret, signed) for secret in secrets),
    }
    request = httpx.Request("POST", url, headers=headers, content=body)
    if url.userinfo:
        return next(httpx.BasicAuth(url.username, url.password).auth_flow(request))
    return request


def _signature(secret: str, signed: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    return "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode()


async def _discard_body(response: httpx.Response) -> None:
    """Only the status counts. A short body is read so that the connection can serve again."""
    assert isinstance(response.stream, httpx.AsyncByteStream)
    left = _DRAINED_BYTES
    try:
        with anyio.move_on_after(_DRAIN_SECONDS), suppress(httpx.TransportError, OSError):
            async for chunk in response.stream:
                if (left := left - len(chunk)) < 0:
                    break
    finally:
        await response.aclose()


def _judge(response: httpx.Response) -> Attempt:
    result = f"HTTP {response.status_code}"
    if response.is_redirect:
        result += ": redirects are not followed."
    wait = 0 if response.is_success else _seconds_asked_for(response.headers)
    hold = None
    if response.status_code == httpx.codes.GONE:
        hold = holds.GONE
    elif wait or response.status_code in _OVERLOADED:
        hold = holds.THROTTLED
    return Attempt(
        result,
        delivered=response.is_success,
        hopeless=hold is holds.GONE,
        retry_after=min(wait, _LONGEST_RETRY_AFTER_SECONDS),
        hold=hold,
    )


def _seconds_asked_for(headers: httpx.Headers) -> float:
    asked = headers.get("retry-after", "")
    if asked.isascii() and asked.isdigit():
        return float(asked)
    # A date is by the receiver's clock, which may differ from ours.
    return max(0, (_moment(asked) or 0) - (_moment(headers.get("date", "")) or time.time()))


def _moment(http_date: str) -> float | None:
    try:
        moment = parsedate_to_datetime(http_date)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _describe(error: BaseException) -> str:
    """In our own words, since an error's text can quote the URL or the receiver's bytes."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"The receiver's certificate was refused: {cause.verify_message}"
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, httpx.ConnectError):
        return "Could not connect."
    return "The connection broke, or the answer was not HTTP."
