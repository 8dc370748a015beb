"""Database URLs, as SQLAlchemy or libpq writes them."""

from __future__ import annotations

import re
from urllib.parse import unquote

import sqlalchemy as sa

from labelbroker.storage.errors import DatabaseProblem

# What only libpq reads in a host's place: a list of hosts, or a socket's folder with its / as %2F.
_LIBPQ_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^@]*@)?)([^@/?]*[,%][^@/?]*)([/?][^@]*)?")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*)(?::(\d*))?")


def parse_url(text: str) -> sa.URL:
    try:
        url = _read(text)
    except (sa.exc.ArgumentError, ValueError):
        raise DatabaseProblem(
            "The database URL cannot be read. It looks like sqlite:///labelbroker.db "
            "or postgresql://user:password@host/name."
        ) from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        # The rest of such a password would be taken for the host, and shown in messages.
        if "@" in f"{url.host}{url.database}":
            raise DatabaseProblem("In the database URL, write a password's @ as %40.")
        return _with_a_port_for_each_host(url.set(drivername="postgresql+psycopg"))
    if url.drivername not in ("sqlite", "sqlite+pysqlite"):
        raise DatabaseProblem(f"Use a sqlite or postgresql URL; {url.drivername} is not supported.")
    if url.database in (None, "", ":memory:"):
        raise DatabaseProblem("An in-memory database would lose labels. Name a file in the URL.")
    return url


def hosts_in_query(url: sa.URL) -> list[str]:
    return [host for listed in url.normalized_query.get("host", ()) for host in listed.split(",")]


def shown(url: sa.URL) -> str:
    """With no secret in it: a query can hold a password too."""
    hosts = ",".join(hosts_in_query(url))
    return url.set(query={}).render_as_string(hide_password=True) + f"?host={hosts}" * bool(hosts)


def _read(text: str) -> sa.URL:
    listed = _LIBPQ_HOSTS.fullmatch(text)
    if listed is None:
        return sa.make_url(text)
    hosts, ports = [], []
    for each in listed[2].split(","):
        place = _HOST_AND_PORT.fullmatch(each)
        if place is None:
            raise ValueError("not a host and a port")
        hosts.append(unquote(place[1].strip("[]")))
        ports.append(place[2] or "")
    url = sa.make_url(listed[1] + (listed[3] or ""))
    places = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    return url.set(query={**places, **url.query})


def _with_a_port_for_each_host(url: sa.URL) -> sa.URL:
    """libpq lets several hosts share one port, or name none. SQLAlchemy does not."""
    hosts, port = url.query.get("host"), url.query.get("port", "")
    if isinstance(hosts, str) and "," in hosts and isinstance(port, str) and "," not in port:
        return url.update_query_dict({"port": ",".join(port for _ in hosts.split(","))})
    return url
