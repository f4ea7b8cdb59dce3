"""Create, query, update and delete a subscriber with zeep.

Usage: [ATOMIC=1] provision.py WSDL_URL NAME PASSWORD [Soap11|Soap12]
"""

import os
import sys

from directory import Binary, Directory, Failure, add, delete, modify, show

SUBSCRIBER = "imsi=001019999999999,ou=subscribers,dc=udr"
AUTH = f"profile=auth,{SUBSCRIBER}"
KEY = bytes.fromhex("00112233445566778899aabbccddeeff")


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
        show(entry)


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

    directory.run(delete(AUTH), delete(SUBSCRIBER))
    print("deleted")
    try:
        query(directory)
    except Failure as failure:
        print(f"  {failure}")


if __name__ == "__main__":
    main()
