import jsonschema
import pytest

from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.protocols.common.layout import Messages
from ordertrail.service.http.message_shapes import message_shape
from tests.support import ouch

from .harness import recording

SEND = "/v1/sessions/{name}/messages"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("openapi"), session={"send": True}) as service:
        service.document = service.get("/schema/openapi.json")
        yield service


def fits(document, content, value):
    schema = content["content"]["application/json"]["schema"] | {"components": document["components"]}
    return jsonschema.Draft202012Validator(schema).is_valid(value)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (ouch.enter("A"), 202),
        (ouch.enter("M", price=None), 202),
        (ouch.replace("A", "B"), 202),
        (ouch.cancel("B"), 202),
        ({"type": "enter_order", "token": "C"}, 400),
        (ouch.enter("C") | {"shares": "many"}, 400),
        (ouch.enter("C") | {"colour": "red"}, 400),
        ({"type": "unheard_of"}, 400),
        ({}, 400),
    ],
)
def test_the_document_and_the_route_agree_on_bodies_and_answers(service, body, status):
    operation = service.document["paths"][SEND]["post"]
    response = service.send(body)
    assert response.status_code == status
    assert fits(service.document, operation["requestBody"], body) == (status == 202)
    assert fits(service.document, operation["responses"][str(status)], response.json())


def test_every_route_has_the_refusals_that_any_route_can_meet(service):
    refused = service.http.get("/metrics", headers={"Host": "other.example"}).json()
    for path, operations in service.document["paths"].items():
        for method, operation in operations.items():
            responses = operation["responses"]
            assert fits(service.document, responses["403"], refused)
            assert not fits(service.document, responses["403"], {})
            assert ("401" in responses) == (path not in ("/healthz", "/readyz"))
            assert ("413" in responses) == (method == "post")


@pytest.mark.parametrize("protocol", PROTOCOL_NAMES)
def test_every_protocols_messages_have_shapes(protocol):
    shape = message_shape([protocol])
    jsonschema.Draft202012Validator.check_schema(shape)
    codec = protocol_named(protocol).inbound
    if isinstance(codec, Messages):
        *typed, _raw = shape["anyOf"]
        assert [each["properties"]["type"]["const"] for each in typed] == list(codec.by_name)
        assert all(field for each in typed for field in each["properties"].values())
