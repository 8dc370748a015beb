import httpx
import pytest

from labelbroker import Client
from labelbroker.embedded import open_file


class Wire(httpx.BaseTransport):
    """The way to a real service. It records requests, and `fault` may interfere with them."""

    def __init__(self, service):
        self.service = service
        self.requests = []
        self.fault = None

    def handle_request(self, request):
        self.requests.append(request)
        response = self.fault(request) if self.fault else None
        return response or self.service.handle_request(request)

    def posted(self, route):
        return [r for r in self.requests if r.method == "POST" and r.url.path.endswith(route)]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with open_file(tmp_path_factory.mktemp("client") / "labels.db") as transport:
        yield transport


@pytest.fixture
def wire(service):
    return Wire(service)


@pytest.fixture
def client(wire):
    with Client(transport=wire) as client:
        yield client
        wire.fault = None
        for session in client.sessions():
            client.session(session["id"]).delete()


@pytest.fixture
def fit(client):
    """`client.fit`, with the quickest settings."""
    defaults = {"budget": 12, "strategy": "uniform", "seed": 1, "progress": False}
    return lambda points, labeler, **settings: client.fit(points, labeler, **defaults | settings)
