import os

from shelf import Shelf


def test_stock_adds_up():
    shelf = Shelf(os.environ["DATABASE_URL"])

    assert shelf.add("tea", 2) == 2
    assert shelf.add("tea", 3) == 5
