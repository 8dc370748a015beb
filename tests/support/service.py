import httpx

from labelbroker.config import Config
from labelbroker.embedded import EmbeddedTransport


def in_process(database_url, **config):
    transport = EmbeddedTransport(Config(database_url=database_url, **config))
    client = httpx.Client(base_url="http://127.0.0.1", transport=transport)
    client.app = transport.app
    return client
