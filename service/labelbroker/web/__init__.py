"""The Start, Label and Results pages and `/docs`: static files that use the /v1 API."""

from labelbroker.web.pages import install

__all__ = ["install"]
