"""What the example programs share: a connection through zeep, and its requests."""

import base64
from typing import Any

import requests
import zeep
from lxml import etree

Request = dict[str, Any]


class Binary(bytes):
    """A value that is sent as xsd:base64Binary. zeep takes plain bytes for text."""

    @property
    def _xsd_type(self) -> "Binary":
        return self

    def render(self, node: etree._Element, *_: object) -> None:
        base64_binary = etree.QName(zeep.ns.XSD, "base64Binary")
        node.set(etree.QName(zeep.ns.XSI, "type"), base64_binary)
        node.text = base64.b64encode(self)


class Failure(Exception):
    """An operation that the gateway or the directory refused."""


class Directory:
    def __init__(self, wsdl: str, name: str, password: str, port: str = "Soap12") -> None:
        session = requests.Session()
        session.auth = (name.encode(), password.encode())  # as text, they must fit Latin-1
        self.client = zeep.Client(wsdl, port_name=port, transport=zeep.Transport(session=session))

    def run(self, *operations: Request, atomic: bool = False) -> list[Any]:
        """Send one batch and return its responses, or raise at the first failure."""
        headers = [self.client.get_element("{urn:udgate:1}Atomic")()] if atomic else []
        batch = self.client.service.batchRequest(_value_1=list(operations), _soapheaders=headers)
        responses = []
        for choice in batch._value_1:
            [(kind, response)] = choice.items()
            if kind == "errorResponse":
                if response.type == "notAttempted":  # another response has the cause
                    continue
                raise Failure(f"{response.type}: {response.message}")
            result = response.searchResultDone if kind == "searchResponse" else response
            if result.resultCode.code != 0:
                raise Failure(f"{result.resultCode.descr or 'code'} ({result.resultCode.code})")
            responses.append(response)
        return responses


def add(dn: str, **attributes: str | Binary | list[str]) -> Request:
    attrs = [{"name": name, "value": value if isinstance(value, list) else [value]} for name, value in attributes.items()]
    return {"addRequest": {"dn": dn, "attr": attrs}}


def modify(dn: str, operation: str, name: str, *values: str | Binary) -> Request:
    change = {"operation": operation, "name": name, "value": list(values)}
    return {"modifyRequest": {"dn": dn, "modification": [change]}}


def delete(dn: str) -> Request:
    return {"delRequest": {"dn": dn}}


def rename(dn: str, new_rdn: str) -> Request:
    return {"modDNRequest": {"dn": dn, "newrdn": new_rdn}}


def controlled(request: Request, oid: str, value: str | None = None) -> Request:
    """Give the request a critical control."""
    [content] = request.values()
    text = None if value is None else zeep.xsd.AnyObject(zeep.xsd.String(), value)
    content.setdefault("control", []).append({"type": oid, "criticality": True, "controlValue": text})
    return request


def show(entry: Any) -> None:
    for attr in entry.attr:
        for value in attr.value:
            print(f"  {attr.name}: {value.hex() if isinstance(value, bytes) else value}")
