"""Lets gutentag drive SQLite: `target: {command: [python3, sqlite_adapter.py]}`. See docs/adapters.md."""

import json
import sqlite3
import sys
from typing import Any

Message = dict[str, Any]

database = sqlite3.connect(":memory:", isolation_level=None)
database.execute("CREATE TABLE postings (tag TEXT, resource TEXT, PRIMARY KEY (tag, resource)) WITHOUT ROWID")
# SQLite's statistics do not say which tag is rare, so the lengths of the lists are kept for that.
lengths: dict[str, int] = {}


def load(path: str) -> Message:
    with open(path, encoding="utf-8", newline="\n") as lines:
        rows = (line.removesuffix("\n").split("\t") for line in lines)
        postings = sorted((tag, resource) for resource, *tags in rows for tag in tags)
    database.execute("BEGIN")
    database.executemany("INSERT INTO postings VALUES (?, ?)", postings)
    database.execute("COMMIT")
    lengths.update(database.execute("SELECT tag, count(*) FROM postings GROUP BY tag"))
    size = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    return {"index_bytes": database.execute(size).fetchone()[0]}


def query(terms: list[str], limit: int | None) -> Message:
    rarest_first = sorted(terms, key=lambda term: lengths.get(term, 0))
    also = " AND EXISTS (SELECT 1 FROM postings WHERE tag = ? AND resource = first.resource)"
    matches = "FROM postings AS first WHERE tag = ?" + also * (len(terms) - 1)
    page = database.execute(f"SELECT resource {matches} LIMIT ?", [*rarest_first, -1 if limit is None else limit])
    resources = [resource for (resource,) in page]
    if len(resources) != limit:
        return {"count": len(resources), "resources": resources}
    return {"count": database.execute(f"SELECT count(*) {matches}", rarest_first).fetchone()[0], "resources": resources}


def update(statement: str, growth: int, tag: str, resource: str) -> Message:
    lengths[tag] = lengths.get(tag, 0) + growth * database.execute(statement, (tag, resource)).rowcount
    return {}


def answer(request: Message) -> Message:
    match request["op"]:
        case "hello":
            return {"engine": "SQLite", "version": sqlite3.sqlite_version}
        case "load":
            return load(request["path"])
        case "query":
            return query(request["terms"], request["limit"])
        case "add":
            return update("INSERT OR IGNORE INTO postings VALUES (?, ?)", 1, request["tag"], request["resource"])
        case "delete":
            return update("DELETE FROM postings WHERE tag = ? AND resource = ?", -1, request["tag"], request["resource"])
        case other:
            return {"error": f"there is no op {other!r}"}


def serve() -> None:
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            reply = answer(request)
        except sqlite3.Error as error:
            reply = {"error": str(error)}
        print(json.dumps({"id": request["id"], **reply}), flush=True)


if __name__ == "__main__":
    serve()
