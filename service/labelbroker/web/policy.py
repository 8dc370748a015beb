"""What a browser may do on the pages."""

from __future__ import annotations

import re
from collections.abc import Iterable

_IMAGE_HOST = re.compile(
    r"(?:(?P<scheme>https?)://)?(?P<host>(?:\*\.)?[a-z0-9-]+(?:\.[a-z0-9-]+)*)"
    r"(?::(?P<port>[0-9]{1,5}))?/?"
)
_DEFAULT_PORTS = {"https": "443", "http": "80"}
_OWN_FILES_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    # Scripts send every form, so a form that fell back to the browser would put a key in a URL.
    "form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)


def image_origins(hosts: Iterable[str]) -> list[str]:
    """The operator's image hosts, spelled as a browser spells origins."""
    origins = []
    for host in hosts:
        parts = _IMAGE_HOST.fullmatch(host.lower())
        if parts is None:
            raise ValueError(
                f"LABELBROKER_IMAGE_HOSTS: {host!r} is not a host. Write it as images.example.org, "
                "*.example.org or https://example.org:8443, with no path."
            )
        for scheme in [parts["scheme"]] if parts["scheme"] else _DEFAULT_PORTS:
            port = "" if parts["port"] in (None, _DEFAULT_PORTS[scheme]) else f":{parts['port']}"
            origins.append(f"{scheme}://{parts['host']}{port}")
    return origins


def page_headers(images: Iterable[str] = ()) -> dict[str, str]:
    """Trusted Types make the browser refuse any attempt to turn text into markup."""
    sources = " ".join(["'self'", *images])
    return _headers(f"img-src {sources}; require-trusted-types-for 'script'; trusted-types 'none'")


def docs_headers() -> dict[str, str]:
    """Swagger UI draws its icons from data: URLs and renders our descriptions as markup."""
    return _headers("img-src 'self' data:")


def _headers(directives: str) -> dict[str, str]:
    return {
        "Content-Security-Policy": f"{_OWN_FILES_ONLY}; {directives}",
        "Cross-Origin-Opener-Policy": "same-origin",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "DENY",
    }
