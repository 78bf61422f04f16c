"""HTTP to one shop: verified TLS, no redirects, and no repeat of a call that may have changed something."""

import ipaddress
import json
import logging
import os
import ssl
import time
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import httpx

from planner.errors import InputError, SourceError
from planner.redaction import from_environment, redacted
from planner.sources.queue import ShopSettings
from planner.sources.shop import LostAnswer

PAUSES = (0.5, 1, 2, 4)  # seconds between tries: enough for a hiccup. `sync` outlives a longer outage.
_MOST_THROTTLES = 20
_LONGEST_WAIT = 60  # seconds, whatever Retry-After asks
_PROXIES = ("ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy")
_NOT_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)


class WebSettings(ShopSettings):
    url: str | None = None
    url_env: str | None = None
    allow_http: bool = False
    timeout: float = 60  # seconds for one answer


class Web:
    def __init__(self, settings: WebSettings) -> None:
        if (settings.url is None) == (settings.url_env is None):
            raise InputError("planner.toml, [source]: give the shop's address as either url or url_env")
        self._settings = settings
        text = settings.url or from_environment(settings.url_env or "", "url_env")
        url = self._checked(text if "://" in text else f"https://{text}", "planner.toml, [source]: the shop's address")
        if url.query or url.fragment:
            raise InputError("planner.toml, [source]: the shop's address must have nothing after its path")
        self.address = str(url).rstrip("/")
        self._client = self._client_for(url)

    def call(self, method: str, path: str, *, changes: bool = False, **request: Any) -> httpx.Response:
        """Returns no redirect or server error. A call that `changes` the shop is repeated only if it was not made."""
        pauses, throttles = iter(PAUSES), 0
        while True:
            try:
                response = self._client.request(method, self.address + path, **request)
            except httpx.HTTPError as error:
                cause, sent = redacted(str(error) or type(error).__name__), not isinstance(error, _NOT_SENT)
            else:
                if response.status_code == 429 and (throttles := throttles + 1) <= _MOST_THROTTLES:
                    time.sleep(_retry_after(response))
                    continue
                if 300 <= response.status_code < 400:
                    raise SourceError(f"{self.address} redirects, which is not followed. Give the final address.")
                if response.status_code < 500 and response.status_code not in (408, 429):
                    return response
                cause, sent = f"HTTP {response.status_code}", response.status_code != 429
            if changes and sent:
                raise LostAnswer(f"{self.address} gave no answer to a change: {cause}")
            if (pause := next(pauses, None)) is None or "CERTIFICATE" in cause:
                raise SourceError(f"{self.address} cannot be reached: {cause}")
            time.sleep(pause)

    def json(self, response: httpx.Response, *, changes: bool = False) -> dict[str, Any]:
        try:
            if isinstance(answer := json.loads(response.content, parse_float=Decimal), dict):
                return answer
        except ValueError:
            pass
        error = LostAnswer if changes and response.is_success else SourceError
        raise error(f"{self.address} did not answer in JSON (HTTP {response.status_code}). Is that the shop's address?")

    def download(self, text: str) -> Iterator[dict[str, Any]]:
        """JSON Lines from another host, which gets no credentials. The signed URL is a secret itself."""
        url = self._checked(text, "the address of the shop's export")
        log = logging.getLogger("httpx")  # which would write the URL
        was_off, log.disabled = log.disabled, True
        try:
            with self._client_for(url) as client, client.stream("GET", url) as response:
                if response.status_code != 200:
                    raise SourceError(f"the export cannot be downloaded from {url.host}: HTTP {response.status_code}")
                rest = b""
                for block in response.iter_bytes():  # `iter_lines` would also break at a U+2028 inside a name
                    *lines, rest = (rest + block).split(b"\n")
                    yield from (json.loads(own, parse_float=Decimal) for own in lines if own.strip())
                if rest.strip():
                    yield json.loads(rest, parse_float=Decimal)
        except (httpx.HTTPError, ValueError) as error:
            raise SourceError(f"the export cannot be downloaded from {url.host}: {type(error).__name__}") from None
        finally:
            log.disabled = was_off

    def close(self) -> None:
        self._client.close()

    def _checked(self, text: str, what: str) -> httpx.URL:
        try:
            url = httpx.URL(text)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host or "@" in text.partition("?")[0]:
            raise InputError(f"{what} must look like https://shop.example.com, with no user name or password in it")
        if url.scheme == "http" and not (_is_loopback(url.host) or self._settings.allow_http):
            raise InputError(
                f"{what} is not encrypted. Use https, or set allow_http = true on a network that you trust"
            )
        return url

    def _client_for(self, url: httpx.URL) -> httpx.Client:
        """A proxy from the environment would read plain HTTP, secrets included."""
        try:
            return httpx.Client(timeout=self._settings.timeout, follow_redirects=False, trust_env=url.scheme == "https")
        except OSError as error:
            name = next(filter(os.environ.get, ("SSL_CERT_FILE", "SSL_CERT_DIR")), None)
            if name is None:
                raise
            cause = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"{name} names {os.environ[name]}, which cannot be used: {cause}") from None
        except (ImportError, ValueError, httpx.InvalidURL) as error:  # its message may hold the proxy's password
            names = " or ".join(name for name in _PROXIES if os.environ.get(name)) or "the system's settings"
            cure = "Give it as http://host:port, or unset it"
            if isinstance(error, ImportError):
                cure = 'A SOCKS proxy needs one more package: pip install "httpx[socks]"'
            raise InputError(f"the proxy in {names} cannot be used. {cure}") from None


def as_header(secret: str, key: str) -> str:
    if not (secret.isascii() and secret.isprintable()):
        raise InputError(f"planner.toml, [source]: the variable that {key} names holds more than a token")
    return secret


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _retry_after(response: httpx.Response) -> float:
    try:
        return max(0.0, min(float(response.headers.get("Retry-After", 1)), _LONGEST_WAIT))
    except ValueError:
        return 1
