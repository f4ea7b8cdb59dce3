"""Keeps a copy of the directory in a file, by LDAP synchronisation (RFC 4533).

Usage: UDGATE_PASSWORD=... follow.py URL FRONT_END FILE [refreshOnly]

It needs python-ldap. The file is JSON: the entries by entryUUID, and the cookie that
they go with. The program may be stopped at any time, and goes on from that cookie.
"""

import json
import os
import sys
import time
from pathlib import Path

import ldap
from ldap.ldapobject import SimpleLDAPObject
from ldap.syncrepl import SyncreplConsumer


class Copy(SimpleLDAPObject, SyncreplConsumer):
    """One connection, and the copy that it keeps up."""

    def __init__(self, url: str, file: Path) -> None:
        super().__init__(url)
        saved = json.loads(file.read_text()) if file.exists() else {}
        self.file = file
        self.cookie: str | None = saved.get("cookie")
        self.entries: dict[str, dict] = saved.get("entries", {})
        self.present: set[str] = set()

    def save(self) -> None:
        """Replaces the file in one step, so that the cookie is never ahead of the entries."""
        draft = self.file.with_suffix(".new")
        draft.write_text(json.dumps({"cookie": self.cookie, "entries": self.entries}))
        draft.replace(self.file)

    def syncrepl_get_cookie(self) -> str | None:
        return self.cookie

    def syncrepl_set_cookie(self, cookie: str) -> None:
        self.cookie = cookie
        self.save()

    def syncrepl_entry(self, dn: str, attrs: dict[str, list[bytes]], uuid: str) -> None:
        text = {name: [value.decode(errors="surrogateescape") for value in values] for name, values in attrs.items()}
        self.entries[uuid] = {"dn": dn, "attributes": text}

    def syncrepl_delete(self, uuids: list[str]) -> None:
        for uuid in uuids:
            self.entries.pop(uuid, None)

    def syncrepl_present(self, uuids: list[str] | None, refreshDeletes: bool = False) -> None:
        if uuids is not None:
            self.present.update(uuids)
            return
        if not refreshDeletes:  # a full refresh has ended, and what it did not name is gone
            self.syncrepl_delete(list(self.entries.keys() - self.present))
        self.present.clear()


def main(url: str, front_end: str, file: str, mode: str = "refreshAndPersist") -> None:
    while True:
        copy = Copy(url, Path(file))
        try:
            copy.simple_bind_s(front_end, os.environ["UDGATE_PASSWORD"])
            search = copy.syncrepl_search("dc=udr", ldap.SCOPE_SUBTREE, mode=mode)
            while copy.syncrepl_poll(msgid=search):
                pass
        except ldap.LDAPError as error:
            print(error, file=sys.stderr)
        copy.unbind_s()
        time.sleep(0.25)


if __name__ == "__main__":
    main(*sys.argv[1:])
