"""Create a subscriber, bar it, swap its SIM and delete it, all by its number, with zeep.

The core must have udr.update_through_aliases.

Usage: lifecycle.py WSDL_URL NAME PASSWORD [Soap11|Soap12]
"""

import sys
from typing import Any

from directory import Binary, Directory, Failure, add, controlled, delete, modify, rename, show

ASSERTION = "1.3.6.1.1.12"
SUBTREE_DELETE = "1.2.840.113556.1.4.805"
FOLLOW_ALIAS = "2.25.115634292600434296778512773871940878357.1"

REALM = "ims.mnc001.mcc001.3gppnetwork.org"
MSISDN = "15550109999"
IMPU = f"sip:{MSISDN}@{REALM}"
NUMBER = f"msisdn={MSISDN},ou=identities,dc=udr"
ALIASES = [NUMBER, f"impu={IMPU},ou=identities,dc=udr"]


def root_of(imsi: str) -> str:
    return f"imsi={imsi},ou=subscribers,dc=udr"


def create(directory: Directory, imsi: str, key: Binary, opc: Binary) -> None:
    root = root_of(imsi)
    directory.run(
        add(root, objectClass="udrSubscriber", imsi=imsi, msisdn=MSISDN, subscriberStatus="active"),
        add(f"profile=auth,{root}", objectClass="udrAuthData", authKey=key, authOpc=opc, sqn="32"),
        add(f"profile=eps,{root}", objectClass="udrEpsProfile", apn="internet"),
        add(f"profile=ims,{root}", objectClass="udrImsProfile", impi=f"{imsi}@{REALM}", impu=IMPU),
        *(add(alias, objectClass=["alias", "udrIdentity"], aliasedObjectName=root) for alias in ALIASES),
        atomic=True,
    )


def bar(directory: Directory) -> None:
    """Bar whoever has the number, provided that it is active."""
    request = controlled(modify(NUMBER, "replace", "subscriberStatus", "barred"), FOLLOW_ALIAS)
    directory.run(controlled(request, ASSERTION, "(subscriberStatus=active)"))


def swap_sim(directory: Directory, imsi: str, key: Binary, opc: Binary) -> None:
    """Keep the number and the services, and nothing of the old SIM."""
    old_root = find(directory)[0].dn
    directory.run(
        modify(f"profile=auth,{NUMBER}", "replace", "authKey", key),
        modify(f"profile=auth,{NUMBER}", "replace", "authOpc", opc),
        modify(f"profile=auth,{NUMBER}", "replace", "sqn", "0"),
        modify(f"profile=ims,{NUMBER}", "replace", "impi", f"{imsi}@{REALM}"),
        *(modify(alias, "replace", "aliasedObjectName", root_of(imsi)) for alias in ALIASES),
        # If the number has moved since the search, this fails, and so does the batch.
        controlled(rename(old_root, f"imsi={imsi}"), ASSERTION, f"(msisdn={MSISDN})"),
        atomic=True,
    )


def remove(directory: Directory) -> None:
    root = controlled(delete(find(directory)[0].dn), ASSERTION, f"(msisdn={MSISDN})")
    directory.run(*map(delete, ALIASES), controlled(root, SUBTREE_DELETE), atomic=True)


def find(directory: Directory) -> list[Any]:
    """Return the entries of the subscriber that has the number, the root first."""
    search = {
        "dn": NUMBER,
        "scope": "wholeSubtree",
        "derefAliases": "derefFindingBaseObj",
        "filter": {"present": {"name": "objectClass"}},
        "attributes": {"attribute": [{"name": name} for name in ("imsi", "subscriberStatus", "sqn")]},
    }
    [found] = directory.run({"searchRequest": search})
    return sorted(found.searchResultEntry, key=lambda entry: len(entry.dn))


def report(directory: Directory, step: str) -> None:
    print(step)
    try:
        for entry in find(directory):
            show(entry)
    except Failure as failure:
        print(f"  {failure}")


def main() -> None:
    directory = Directory(*sys.argv[1:])

    create(directory, "001019999999991", Binary(b"\x01" * 16), Binary(b"\x02" * 16))
    report(directory, "created")

    bar(directory)
    report(directory, "barred")
    try:
        bar(directory)
    except Failure as failure:
        print(f"not barred again: {failure}")

    swap_sim(directory, "001019999999992", Binary(b"\x03" * 16), Binary(b"\x04" * 16))
    report(directory, "swapped")

    remove(directory)
    report(directory, "deleted")


if __name__ == "__main__":
    main()
