"""Calls to the admin API, and its JSON as typed values."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass
from datetime import date, datetime
from functools import cache
from http.client import HTTPException
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

T = TypeVar("T")

# Longer than the longest wait for an entry.
TIMEOUT_SECONDS = 90
# The admin API is not served through a proxy.
_OPENER = build_opener(ProxyHandler({}))
_hints = cache(get_type_hints)


class MockTiError(Exception):
    """mock-ti could not be started or reached, or it refused a call."""


@dataclass(frozen=True)
class Admin:
    url: str
    token: str | None = field(repr=False)

    def send(self, method: str, path: str, values: Mapping[str, object] | None = None) -> bytes:
        """`values` are the query of a GET, and otherwise the body."""
        __tracebackhide__ = True
        url, body = f"{self.url}/_admin/{path}", None
        if method == "GET":
            url += "?" + urlencode({name: value for name, value in (values or {}).items() if value is not None})
        elif values is not None:
            body = json.dumps(values, default=date.isoformat).encode()
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            with _OPENER.open(Request(url, body, headers, method=method), timeout=TIMEOUT_SECONDS) as response:
                return cast(bytes, response.read())
        except HTTPError as error:
            with error:
                is_problem = error.headers.get_content_type() == "application/problem+json"
                detail = json.load(error)["detail"] if is_problem else "That is no answer of mock-ti."
            raise MockTiError(f"{self.url} answered `{method} {path}` with {error.code}. {detail}") from None
        except (OSError, ValueError, HTTPException) as error:
            raise MockTiError(f"Cannot reach mock-ti at {self.url}: {getattr(error, 'reason', error)}") from None

    def call(self, kind: type[T], method: str, path: str, values: Mapping[str, object] | None = None) -> T:
        __tracebackhide__ = True
        return cast(T, typed(kind, json.loads(self.send(method, path, values))))


def typed(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    if get_origin(kind) is UnionType:
        return typed(get_args(kind)[0], value)
    if get_origin(kind) is list:
        return [typed(get_args(kind)[0], item) for item in value]
    if kind in (date, datetime):
        return kind.fromisoformat(value)
    if not isinstance(kind, type) or not isinstance(value, dict) or kind is dict or get_origin(kind):
        return value
    members = {name: typed(hint, value[name]) for name, hint in _hints(kind).items() if name in value}
    return kind(**members) if is_dataclass(kind) else members
