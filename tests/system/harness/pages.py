"""Finds and damages the pages of a database that no program has open."""

import contextlib
import sqlite3
from collections import namedtuple

PAGE_SIZE = 4096

Page = namedtuple("Page", "number table kind rows")


def list_pages(database):
    """`kind` is leaf, internal or overflow. A free page is not listed."""
    with contextlib.closing(sqlite3.connect(f"file:{database}?immutable=1", uri=True)) as db:
        return [Page(*row) for row in db.execute(
            "SELECT pageno, name, pagetype, ncell FROM dbstat")]


def leaves(database, table):
    """In the order of their rows."""
    return [page for page in list_pages(database) if (page.table, page.kind) == (table, "leaf")]


def overwrite(database, offset, data):
    with database.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def zero_page(database, page):
    overwrite(database, (page.number - 1) * PAGE_SIZE, bytes(PAGE_SIZE))


def flip_bit(database, offset, bit=0):
    overwrite(database, offset, bytes([database.read_bytes()[offset] ^ 1 << bit]))
