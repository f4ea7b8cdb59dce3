"""Subscribe to changes of every subscriber with zeep.

Usage: subscribe.py WSDL_URL NAME PASSWORD [Soap11|Soap12]
"""

import sys

import requests
import zeep


def main(wsdl: str, name: str, password: str, port: str = "Soap12") -> None:
    session = requests.Session()
    session.auth = (name.encode(), password.encode())  # as text, they must fit Latin-1
    client = zeep.Client(wsdl, port_name=port, transport=zeep.Transport(session=session))

    # A refusal raises zeep.exceptions.Fault.
    client.service.subscribe(
        frontEndID=name,
        requestedData=[{"DN": "ou=subscribers,dc=udr", "notificationCondition": ["add", "modify", "delete"]}],
        typeOfSubscription="subscribe",
        _soapheaders={"correlation": {"msgId": 1}},
    )
    print("subscribed")


if __name__ == "__main__":
    main(*sys.argv[1:])
