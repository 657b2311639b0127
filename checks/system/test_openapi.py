"""`openapi.json` is valid, and true of every route's real answers."""

from typing import Any

import httpx
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from support.sandbox import HTTP, Sandbox

# What each route is called with, in this order. Routes that need neither a parameter nor a body follow on their own.
CALLS: list[tuple[str, str, object]] = [
    ("POST /sandboxes", "", {"name": "other", "own_port": True, "config": {"settings": {"legacy": True}}}),
    ("DELETE /sandboxes/{id}", "other", None),
    ("POST /cards", "", {"id": "oma", "role": "patient"}),
    ("GET /cards/{id}", "smcb-praxis", None),
    ("GET /cards/{id}/aut.pem", "egk-gkv", None),
    ("GET /cards/{id}/qes.pem", "hba-arzt", None),
    ("GET /cards/{id}/osig.pem", "smcb-praxis", None),
    ("POST /cards/{id}/eject", "oma", {}),
    ("POST /cards/{id}/insert", "oma", {}),
    ("POST /cards/{id}/revoke", "oma", {}),
    ("DELETE /cards/{id}", "oma", None),
    ("PATCH /cards/{id}/pin", "hba-apotheker", {"state": "locked", "entry": "wrong"}),
    ("POST /tokens", "", {"card": "smcb-praxis"}),
    ("POST /popp-tokens", "", {"patient": "egk-gkv", "actor": "smcb-apotheke"}),
    ("POST /prescriptions", "", {"patient": "egk-pkv"}),
    ("GET /prescriptions/{id}/datamatrix.svg", "{task}", None),
    ("POST /prescriptions/{id}/actions", "{task}", {"action": "accept"}),
    ("GET /prescriptions/{id}", "{task}", None),
    ("POST /tour", "", {"lesson": "unpadded-secret"}),
    ("GET /prescriptions/{id}/documents/{kind}", "{task}", None),
    ("POST /clock", "", {"advance": "10m", "frozen": True}),
    ("PATCH /settings", "", {"rate_limit": 200}),
    ("POST /faults", "", {"fault": "accept-response-lost", "times": 2}),
    ("POST /faults", "", {"fault": "ocsp-responder-down"}),
    ("DELETE /faults/{id}", "ocsp-responder-down", None),
    ("GET /journal/{seq}", "1", None),
    ("GET /journal/{seq}", "latest", None),
    ("GET /findings/exchanges/{id}", "{exchange}", None),
    ("POST /expectations", "", {"finding": "erp-wrong-role"}),
    ("PUT /tour", "", {"title": {"en": "Tour", "de": "Rundgang"}, "introduction": {"en": "", "de": ""}, "steps": []}),
]


def check(document: Any, content: Any, value: object) -> None:
    Draft202012Validator({"allOf": [content["schema"]], "components": document["components"]}).validate(value)


def check_answer(document: Any, described: Any, response: httpx.Response) -> None:
    if "content" not in described:
        assert response.content == b""
        return
    media_type = response.headers["Content-Type"].partition(";")[0]
    check(document, described["content"][media_type], response.json() if "json" in media_type else response.text)


def test_the_description_is_valid_openapi(sandbox: Sandbox) -> None:
    document = sandbox.admin("GET", "openapi.json")

    validate(document)

    assert document["servers"] == [{"url": f"{sandbox.url}/_admin"}]


def test_every_route_answers_as_described(sandbox: Sandbox) -> None:
    document = sandbox.admin("GET", "openapi.json")
    operations = {
        f"{method.upper()} {path}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    task = sandbox.prescribe()["id"]
    HTTP.post(f"{sandbox.url}/VAU/0", content=b"leaves a finding")
    exchange = sandbox.admin("GET", "findings")["findings"][0]["exchange"]
    # Reading comes first, while there is something to read.
    rest = sorted(operations.keys() - {call[0] for call in CALLS}, key=lambda route: (route[:3] != "GET", route))

    for route, parameter, body in CALLS + [(route, "", None) for route in rest]:
        method, template = route.split(" /")
        operation, value = operations[route], parameter.format(task=task, exchange=exchange)
        path = template.format(id=value, seq=value, kind="prescription")
        response = sandbox.request(method, path, body)

        assert response.is_success, f"{route} needs an entry in CALLS: {response.text}"
        if body is not None:
            check(document, operation["requestBody"]["content"]["application/json"], body)
        check_answer(document, operation["responses"][str(response.status_code)], response)

        problem = sandbox.request(method, path + "?unknown=1", {"unknown": 1})
        assert problem.status_code == 400, route
        check_answer(document, operation["responses"]["default"], problem)
