"""Create, query, update and delete a subscriber with zeep.

Usage: [ATOMIC=1] provision.py WSDL_URL NAME PASSWORD [Soap11|Soap12]
"""

import base64
import os
import sys
from typing import Any

import requests
import zeep
from lxml import etree

SUBSCRIBER = "imsi=001019999999999,ou=subscribers,dc=udr"
AUTH = f"profile=auth,{SUBSCRIBER}"
KEY = bytes.fromhex("00112233445566778899aabbccddeeff")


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
        session.auth = (name.encode(), password.encode())  # else they go as Latin-1
        self.client = zeep.Client(wsdl, port_name=port, transport=zeep.Transport(session=session))

    def run(self, *operations: dict[str, Any], atomic: bool = False) -> list[Any]:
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
                raise Failure(f"{result.resultCode.descr} ({result.resultCode.code})")
            responses.append(response)
        return responses


def add(dn: str, **attributes: str | Binary) -> dict[str, Any]:
    attrs = [{"name": name, "value": [value]} for name, value in attributes.items()]
    return {"addRequest": {"dn": dn, "attr": attrs}}


def modify(dn: str, operation: str, name: str, value: str | Binary) -> dict[str, Any]:
    change = {"operation": operation, "name": name, "value": [value]}
    return {"modifyRequest": {"dn": dn, "modification": [change]}}


def query(directory: Directory) -> None:
    search = {
        "dn": SUBSCRIBER,
        "scope": "wholeSubtree",
        "derefAliases": "neverDerefAliases",
        "filter": {"present": {"name": "objectClass"}},
        "attributes": {"attribute": [{"name": name} for name in ("description", "sqn", "authKey")]},
    }
    [found] = directory.run({"searchRequest": search})
    for entry in found.searchResultEntry:
        for attr in entry.attr:
            for value in attr.value:
                print(f"  {attr.name}: {value.hex() if isinstance(value, bytes) else value}")


def main() -> None:
    directory = Directory(*sys.argv[1:])

    directory.run(
        add(SUBSCRIBER, objectClass="udrSubscriber", imsi="001019999999999", description="Zürich  & 東京"),
        add(AUTH, objectClass="udrAuthData", profile="auth", sqn="32", authKey=Binary(KEY)),
        atomic="ATOMIC" in os.environ,
    )
    print("created")
    query(directory)

    directory.run(
        modify(SUBSCRIBER, "replace", "description", "Київ"),
        modify(AUTH, "increment", "sqn", "1"),
    )
    print("updated")
    query(directory)

    directory.run({"delRequest": {"dn": AUTH}}, {"delRequest": {"dn": SUBSCRIBER}})
    print("deleted")
    try:
        query(directory)
    except Failure as failure:
        print(f"  {failure}")


if __name__ == "__main__":
    main()
