"""Shopify's GraphQL as such: access tokens, the cost limit, pages and bulk exports."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import httpx
from pydantic import Field

from planner.errors import SourceError
from planner.redaction import from_environment, keep_secret, redacted
from planner.sources.shop import LostAnswer
from planner.sources.shopify import queries
from planner.sources.web import PAUSES, Web, WebSettings, as_header
from planner.text import counted

Record = dict[str, Any]

_MOST_THROTTLES = 30  # in a row, where other programs use up the same points
_LONGEST_POLL = 5  # seconds between two looks at an export
_LONGEST_EXPORT = 4 * 3600  # seconds
_TOKEN_MARGIN = 300  # seconds before its end at which a token is renewed
_LONGEST_REASON = 300  # characters of an error page
_PROTECTED = (
    " An app made since 10 December 2026 must enable protected customer data: in the Dev Dashboard, under Settings,"
    " Access requests."
)


class Denied(SourceError):
    """The app lacks a scope, or access to protected customer data."""


class ShopifySettings(WebSettings):
    token_env: str = "SHOPIFY_ACCESS_TOKEN"
    client_id_env: str = "SHOPIFY_CLIENT_ID"
    client_secret_env: str = "SHOPIFY_CLIENT_SECRET"
    api_version: str = Field(queries.VERSION, pattern=r"^\d{4}-\d{2}$")
    bulk_above: int = 200  # open fulfillment orders: from about there, two exports are quicker than pages


class Client:
    def __init__(self, settings: ShopifySettings) -> None:
        self.web, self._token, self._renew_at = Web(settings), "", 0.0
        self._version = settings.api_version
        self._app: dict[str, str] = {}
        given = settings.model_fields_set
        if "client_id_env" in given or ("token_env" not in given and os.environ.get(settings.client_id_env)):
            secret = keep_secret(from_environment(settings.client_secret_env, "client_secret_env"))
            self._app = {
                "client_id": from_environment(settings.client_id_env, "client_id_env"),
                "client_secret": secret,
            }
        else:
            self._token = as_header(keep_secret(from_environment(settings.token_env, "token_env")), "token_env")
        self._costs: dict[str, float] = {}  # by query
        self._points, self._rate, self._counted_at = float("inf"), 1.0, 0.0

    def ask(self, query: str, /, **variables: Any) -> Record:
        changes, pauses, renewed = query in queries.NOT_REPEATABLE, iter(PAUSES), False
        for _ in range(_MOST_THROTTLES):
            self._wait_for(self._costs.get(query, 0))
            response = self.web.call(
                "POST",
                f"/admin/api/{self._version}/graphql.json",
                changes=changes,
                headers={"X-Shopify-Access-Token": self._access_token()},
                json={"query": query, "variables": variables},
            )
            if response.status_code == 401 and self._app and not renewed:
                self._renew_at, renewed = 0, True
                continue
            if not response.is_success:
                raise SourceError(self._explain(response))
            self._check_version(response)
            answer = self.web.json(response, changes=changes)
            self._note_cost(query, answer.get("extensions", {}).get("cost"))
            if not (errors := answer.get("errors")):
                return dict(answer["data"])
            codes = {error.get("extensions", {}).get("code") for error in errors}
            if codes == {"THROTTLED"}:  # it was not carried out
                time.sleep(0 if query in self._costs else 1)
                continue
            message = f"{self.web.address} says: {redacted('; '.join(error['message'] for error in errors[:3]))}"
            if "ACCESS_DENIED" in codes:
                raise Denied(message + (_PROTECTED if re.search("protected|not approved", message, re.I) else ""))
            if changes:
                raise LostAnswer(message)
            if "INTERNAL_SERVER_ERROR" not in codes or (pause := next(pauses, None)) is None:
                raise SourceError(message)
            time.sleep(pause)
        raise SourceError(f"{self.web.address} keeps throttling: another program uses up this app's points")

    def pages(self, query: str, *path: str, first: Record | None = None, **variables: Any) -> Iterator[Record]:
        """The nodes of the connection at `path`. Its `first` page may be at hand."""
        page: Any = first
        after = None
        while True:
            if page is None:
                page = self.ask(query, after=after, **variables)
                for key in path:
                    page = page[key] if page else None
            if not page:  # its owner has been deleted
                return
            yield from page["nodes"]
            if not page["pageInfo"]["hasNextPage"]:
                return
            page, after = None, page["pageInfo"]["endCursor"]

    def export(self, query: str, report: Callable[[str], None]) -> Iterator[tuple[Record, list[Record]]]:
        """Each object with its children, which can stand anywhere in the file. Starting one twice does no harm."""
        started = self.ask(queries.START_EXPORT, query=query)["result"]
        if started["userErrors"]:
            raise SourceError(f"Shopify starts no bulk export: {redacted(started['userErrors'][0]['message'])}")
        pause, end = 0.1, time.monotonic() + _LONGEST_EXPORT
        while True:
            export = self.ask(queries.EXPORT, id=started["bulkOperation"]["id"])["bulkOperation"]
            if export["status"] not in ("CREATED", "RUNNING") or time.monotonic() > end:
                break
            report(f"exporting, {counted(int(export['objectCount']), 'record')}")
            time.sleep(pause := min(2 * pause, _LONGEST_POLL))
        if export["status"] != "COMPLETED":
            raise SourceError(f"Shopify's bulk export did not complete: {export['errorCode'] or export['status']}")
        children = defaultdict[str | None, list[Record]](list)
        for record in self.web.download(export["url"]) if export["url"] else ():
            children[record.get("__parentId")].append(record)
        if (count := sum(map(len, children.values()))) < int(export["objectCount"]):
            raise SourceError(f"Shopify's bulk export ends after {count:,} of {int(export['objectCount']):,} records")
        return ((parent, children[parent["id"]]) for parent in children[None])

    def _access_token(self) -> str:
        if self._app and time.monotonic() >= self._renew_at:
            form = self._app | {"grant_type": "client_credentials"}
            response = self.web.call("POST", "/admin/oauth/access_token", data=form)
            if not response.is_success:
                reason = _reason(response)
                if "shop_not_permitted" in reason:
                    reason += ". Client credentials work only if the app and the store belong to one organization"
                raise SourceError(f"{self.web.address} refuses the client id and secret: {reason}")
            answer = self.web.json(response)
            self._token = keep_secret(answer["access_token"])
            self._renew_at = time.monotonic() + float(answer.get("expires_in", "inf")) - _TOKEN_MARGIN
        return self._token

    def _explain(self, response: httpx.Response) -> str:
        text = f"{self.web.address} answers {_reason(response)}"
        if response.status_code in (401, 403) and not self._app:
            text += (
                ". Check the access token. An app made since 1 December 2026 has only tokens that expire, so give"
                " its client id and secret instead"
            )
        return text

    def _check_version(self, response: httpx.Response) -> None:
        """Shopify answers a request for a retired version in a newer one."""
        if (served := response.headers.get("X-Shopify-API-Version", self._version)) != self._version:
            raise SourceError(
                f"{self.web.address} answers in API version {served}, not {self._version}, which is retired. Update the"
                f' planner; or try api_version = "{served}" in [source], on a development store first.'
            )

    def _note_cost(self, query: str, cost: Record | None) -> None:
        if cost:
            status, self._costs[query] = cost["throttleStatus"], float(cost["requestedQueryCost"])
            self._points, self._rate = float(status["currentlyAvailable"]), float(status["restoreRate"])
            self._counted_at = time.monotonic()

    def _wait_for(self, points: float) -> None:
        time.sleep(max((points - self._points) / self._rate - (time.monotonic() - self._counted_at), 0))


def _reason(response: httpx.Response) -> str:
    """The status with the shop's own words, which come as JSON or as a web page."""
    try:
        answer = response.json()
        words = ": ".join(str(answer[key]) for key in ("error", "error_description", "errors") if key in answer)
    except (ValueError, TypeError):
        words = re.sub(r"(?s)<(style|script).*?</\1>|<[^>]*>", " ", response.text)
    words = " ".join(redacted(words).split())[:_LONGEST_REASON]
    return f"HTTP {response.status_code}" + (f", {words}" if words else "")
