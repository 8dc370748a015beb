"""The operator's settings. Each is also a `LABELBROKER_*` environment variable."""

from __future__ import annotations

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MEBIBYTE = 2**20


def _split_commas(value: Any) -> Any:
    if isinstance(value, str):
        return tuple(part.strip() for part in value.split(",") if part.strip())
    return value


def _bare_hosts(hosts: tuple[str, ...]) -> tuple[str, ...]:
    if any(mark in host for host in hosts for mark in "/*@ "):
        raise ValueError(
            "list each host as `name` or `name:port`, with no scheme, path or wildcard"
        )
    return hosts


def _check_networks(networks: tuple[str, ...]) -> tuple[str, ...]:
    for network in networks:
        ipaddress.ip_network(network, strict=False)
    return networks


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split_commas)]
Hosts = Annotated[CommaList, AfterValidator(_bare_hosts)]
Wait = Annotated[float, Field(gt=0, le=1e9)]
Waits = Annotated[tuple[Wait, ...], NoDecode, BeforeValidator(_split_commas)]
Positive = Annotated[int, Field(gt=0)]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LABELBROKER_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    database_url: str = Field(default="sqlite:///labelbroker.db", repr=False)
    workers: Positive = 1
    database_timeout_seconds: float = Field(default=15, gt=0)
    database_connections: Positive = 10
    client_timeout_seconds: int = Field(default=75, gt=0, le=86_400)
    drain_seconds: Positive = 25
    log_level: LogLevel = "info"

    api_key: CommaList = Field(default=(), repr=False)
    api_key_file: Path | None = None
    no_auth: bool = False
    trusted_proxies: Annotated[CommaList, AfterValidator(_check_networks)] = ()
    cors_origins: CommaList = ()
    image_hosts: CommaList = ()
    webhook_hosts: Hosts = ()
    webhook_timeout_seconds: float = Field(default=15, gt=0)
    webhook_retry_seconds: Waits = (5, 30, 120, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400)
    webhook_keep_seconds: Positive = 30 * 86_400

    max_body_bytes: Positive = 256 * MEBIBYTE
    max_json_bytes: Positive = 64 * MEBIBYTE
    max_expanded_bytes: Positive = 512 * MEBIBYTE
    max_nesting: Positive = 32
    max_features: Positive = 500
    max_hints: Positive = 4096
    max_levels: Positive = 1000
    max_coefficients: Positive = 2000
    max_budget: Positive = 1_000_000
    max_warmup: Positive = 1_000_000
    max_data_bytes: Positive = 65_536
    max_pool_rows: Positive = 5_000_000
    max_failed_sign_ins: Positive = 30
    idempotency_seconds: Positive = 86_400
    upload_seconds: Positive = 3600

    def api_keys(self) -> tuple[str, ...]:
        """The keys from the variable and from the file, which holds one a line."""
        lines = self.api_key_file.read_text("utf-8-sig").splitlines() if self.api_key_file else []
        stripped = (line.strip() for line in lines)
        return (*self.api_key, *(line for line in stripped if line and not line.startswith("#")))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
