"""Medusa's Admin API as such: signing in, calls and pages."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any, Literal

import httpx

from planner.errors import SourceError
from planner.redaction import from_environment, keep_secret, redacted
from planner.sources.shop import Refused
from planner.sources.web import Web, WebSettings
from planner.text import counted

Record = dict[str, Any]

PAGE, OVERLAP = 200, 10  # records


class MedusaSettings(WebSettings):
    token_env: str = "MEDUSA_API_KEY"
    email_env: str | None = None  # of a user to sign in as, in place of the key
    password_env: str = "MEDUSA_PASSWORD"
    weight_unit: Literal["g", "kg", "oz", "lb"] = "g"  # Medusa keeps none


class Client:
    """Medusa hashes an API key anew for each call, which takes most of the call's time. A user's token is quicker."""

    def __init__(self, settings: MedusaSettings) -> None:
        self._login: Record = {}
        self._authorization = ""
        if settings.email_env:
            password = keep_secret(from_environment(settings.password_env, "password_env"))
            self._login = {"email": from_environment(settings.email_env, "email_env"), "password": password}
        else:
            key = keep_secret(from_environment(settings.token_env, "token_env"))
            self._authorization = "Basic " + keep_secret(b64encode(f"{key}:".encode()).decode())
        self.web = Web(settings)

    def call(self, method: str, path: str, *, creates: bool = False, **request: Any) -> Record:
        """A call that `creates` something is never repeated blindly."""
        response = self._send(method, path, creates, request)
        if response.status_code == 401 and self._login:  # the token has expired
            self._authorization = ""
            response = self._send(method, path, creates, request)
        if response.status_code in (401, 403):
            what = "this user" if self._login else "the secret API key"
            raise SourceError(f"{self.web.address} does not accept {what} (HTTP {response.status_code})")
        answer = self.web.json(response, changes=creates)
        if response.is_success:
            return answer
        reason = redacted(str(answer.get("message", f"HTTP {response.status_code}")))
        if method != "GET" or path.endswith("location-levels"):
            raise Refused(f"Medusa says: {reason}")
        raise SourceError(f"{self.web.address}/admin/{path}: {reason}")

    def all(self, path: str, fields: str, report: Callable[[str], None] = lambda _: None, **query: Any) -> list[Record]:
        """Pages go by offset, and the list shifts as orders leave. So each must start with a record that is known."""
        found: dict[str, Record] = {}
        offset = 0
        while True:
            page = {"fields": fields, "order": "id", "limit": PAGE, "offset": offset}
            records = self.call("GET", path, params=query | page)[path.replace("-", "_")]
            if offset and not (records and records[0]["id"] in found):
                offset = max(offset - PAGE // 2, 0)
                continue
            found |= {record["id"]: record for record in records}
            report(counted(len(found), path.replace("-", " ").removesuffix("s")))
            if len(records) < PAGE:
                return list(found.values())
            offset += PAGE - OVERLAP

    def _send(self, method: str, path: str, creates: bool, request: Record) -> httpx.Response:
        if not self._authorization:
            response = self.web.call("POST", "/auth/user/emailpass", json=self._login)
            if not (token := response.is_success and self.web.json(response).get("token")):
                raise SourceError(f"{self.web.address} does not accept the e-mail address and password")
            self._authorization = f"Bearer {keep_secret(token)}"
        headers = {"Authorization": self._authorization}
        return self.web.call(method, f"/admin/{path}", changes=creates, headers=headers, **request)
