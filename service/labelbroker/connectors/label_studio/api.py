"""Requests to Label Studio: both kinds of token, and its failures as exceptions."""

from __future__ import annotations

import math
import re
import time
from contextlib import suppress
from typing import Any, Self

import httpx

Json = dict[str, Any]

TOKEN_VARIABLE = "LABEL_STUDIO_API_KEY"

_ACCESS_SECONDS = 240  # an access token is good for 300
_PAUSE_SECONDS = 0.5
_LONGEST_DETAIL = 400


class LabelStudioError(Exception):
    """The user must change something before the connector can go on."""


class NotFound(LabelStudioError):
    pass


class Unavailable(LabelStudioError):
    """The call may or may not have taken effect, and may work later."""


class LabelStudio:
    """No change is repeated after a failure: only a fresh look can tell whether it took effect."""

    def __init__(
        self, url: str, token: str, *, transport: httpx.BaseTransport | None = None
    ) -> None:
        base = _parse_address(url)
        self.address = str(base).rstrip("/")
        self._token = _check_token(token)
        # A personal access token is a JWT, which is traded for short-lived ones.
        self._is_legacy = "." not in self._token
        self._authorization = f"Token {self._token}"
        self._authorized_until = math.inf if self._is_legacy else -math.inf
        self._http = httpx.Client(
            base_url=base,
            transport=transport,
            timeout=httpx.Timeout(120, connect=10),
            # A proxy from the environment could not reach this machine's own server.
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def call(self, method: str, path: str, **request: Any) -> Json:
        if method == "GET":  # or one hiccup would undo the reading of hundreds of pages
            with suppress(Unavailable):
                return self._call_once(method, path, **request)
            time.sleep(_PAUSE_SECONDS)
        return self._call_once(method, path, **request)

    def _call_once(self, method: str, path: str, **request: Any) -> Json:
        if time.monotonic() >= self._authorized_until:
            self._refresh_access()
        response = self._send(method, path, authorized=True, **request)
        if response.status_code == httpx.codes.UNAUTHORIZED and not self._is_legacy:
            self._refresh_access()  # a machine that slept outlives a token unawares
            response = self._send(method, path, authorized=True, **request)
        return self._read(response)

    def _refresh_access(self) -> None:
        body = {"refresh": self._token}
        answer = self._read(self._send("POST", "/api/token/refresh/", authorized=False, json=body))
        self._authorization = f"Bearer {answer['access']}"
        self._authorized_until = time.monotonic() + _ACCESS_SECONDS

    def _send(self, method: str, path: str, *, authorized: bool, **request: Any) -> httpx.Response:
        headers = {"Authorization": self._authorization} if authorized else {}
        self._http.cookies.clear()  # a session cookie would expire on a schedule of its own
        try:
            return self._http.request(method, path, headers=headers, **request)
        except httpx.RequestError as error:
            cause = str(error).rstrip(".") or type(error).__name__
            raise Unavailable(f"No answer from Label Studio at {self.address}: {cause}.") from error

    def _read(self, response: httpx.Response) -> Json:
        status = response.status_code
        if status == httpx.codes.NO_CONTENT:
            return {}
        body = _json_object(response)
        if response.is_success and body is not None:
            return body
        facts = body or {}
        detail = str(facts.get("validation_errors") or facts.get("detail") or f"HTTP {status}")
        detail = detail[:_LONGEST_DETAIL].rstrip(".")
        if response.is_server_error or status == httpx.codes.TOO_MANY_REQUESTS:
            raise Unavailable(f"Label Studio at {self.address} failed: {detail}.")
        if "status_code" not in facts:  # each of its own errors has one
            target = response.headers.get("location")
            advice = f"It points to {target}." if target else "Is that Label Studio's address?"
            raise Unavailable(f"{self.address} gave an unexpected answer (HTTP {status}). {advice}")
        if status == httpx.codes.UNAUTHORIZED:
            raise LabelStudioError(
                f"Label Studio refused the token in {TOKEN_VARIABLE}: {detail}. "
                "Make a personal access token under Account & Settings."
            )
        kind = NotFound if status == httpx.codes.NOT_FOUND else LabelStudioError
        request = response.request
        raise kind(f"Label Studio refused {request.method} {request.url.path}: {detail}.")


def _parse_address(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url.strip())
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or parsed.userinfo:
        raise LabelStudioError(
            "Label Studio's address must look like http://localhost:8080, with no password in it."
        )
    # People paste whichever of its pages is open.
    root = re.sub(r"/(api|projects(/.*)?)$", "", parsed.path.rstrip("/"))
    return parsed.copy_with(path=root, query=None, fragment=None)


def _check_token(token: str) -> str:
    token = re.sub(r"^(Token|Bearer) +", "", token.strip())
    if not re.fullmatch(r"[!-~]+", token):
        raise LabelStudioError(
            f"Set {TOKEN_VARIABLE} to a token from Label Studio's Account & Settings page."
        )
    return token


def _json_object(response: httpx.Response) -> Json | None:
    try:
        body = response.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) else None
