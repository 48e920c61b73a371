"""Keeps count of stock in PostgreSQL."""

from urllib.parse import urlsplit

from pg8000.native import Connection


class Shelf:
    def __init__(self, url: str) -> None:
        address = urlsplit(url)
        self._database = Connection(address.username, address.hostname, password=address.password)
        self._database.run("CREATE TABLE IF NOT EXISTS stock (item text PRIMARY KEY, count integer)")

    def add(self, item: str, count: int) -> int:
        """Adds to an item's stock, and returns how many there are now."""
        [[total]] = self._database.run(
            "INSERT INTO stock VALUES (:item, :count) "
            "ON CONFLICT (item) DO UPDATE SET count = stock.count + excluded.count RETURNING count",
            item=item,
            count=count,
        )
        return int(total)
