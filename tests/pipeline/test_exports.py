"""When an export counts as whole. The clock is the test's own."""

import os
import time

import pytest

import planner
from planner.pipeline import exports as module
from planner.pipeline.exports import Exports, Readiness

ORDERS = "order_id,sku,quantity,warehouse,ship_by\n1,a,1,W1,2026-03-02\n"
STOCK = "warehouse,sku,quantity\nW1,a,5\n"
MORE = "2,a,1,W1,2026-03-02\n"


class Folder:
    def __init__(self, path):
        self.path, self.now, self.writes = path, 0, 0
        self.write(orders=ORDERS, stock=STOCK)

    def write(self, **files):
        """Each write is a second later than the last, however coarse the file system's clock."""
        for name, text in files.items():
            path = self.path / (name if name == "READY" else f"{name}.csv")
            path.write_text(text, newline="")
            self.writes += 1
            os.utime(path, (time.time() + self.writes,) * 2)

    def watch(self, **readiness):
        self.exports = Exports(self.path, {}, Readiness(**readiness), lambda: self.now)
        return self.exports

    def ready_after(self, seconds):
        self.exports.poll()
        self.now += seconds
        return self.exports.poll()


@pytest.fixture
def folder(tmp_path):
    """Its first export has been read."""
    folder = Folder(tmp_path)
    folder.watch(settle=3, patience=30)
    assert folder.ready_after(3) and folder.exports.read().order_count == 1
    return folder


def test_an_export_is_read_once(folder):
    assert not folder.ready_after(1000)


def test_every_write_starts_the_wait_again(folder):
    folder.write(orders=ORDERS, stock=STOCK)
    assert not folder.ready_after(2)
    folder.write(orders=ORDERS + MORE)
    assert not folder.ready_after(2)
    assert folder.ready_after(1)
    assert folder.exports.read().order_count == 2


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        ({"orders": ORDERS + MORE}, "orders.csv is new but stock.csv is not"),
        ({"stock": STOCK}, "stock.csv is new but orders.csv is not"),
        ({"orders": ORDERS, "stock": STOCK + "W2,a,1"}, "stock.csv ends in the middle of a line"),
        ({"orders": "order_id\n", "stock": STOCK}, "orders.csv has shrunk to less than half"),
    ],
)
def test_signs_of_more_to_come_lengthen_the_wait(folder, files, doubt):
    folder.write(**files)
    assert not folder.ready_after(29)
    assert folder.ready_after(1)
    assert folder.exports.doubt == doubt


def test_the_second_file_ends_the_long_wait(folder):
    folder.write(orders=ORDERS + MORE)
    assert not folder.ready_after(10)
    folder.write(stock=STOCK)
    assert folder.ready_after(3) and folder.exports.doubt is None


def test_endless_patience_never_mixes_two_exports(folder):
    exports = folder.watch(patience=float("inf"))
    assert folder.ready_after(3) and exports.read()
    folder.write(orders=ORDERS + MORE)
    assert not folder.ready_after(1e9)


def test_starting_between_the_two_files_of_an_export(folder):
    os.utime(folder.path / "stock.csv", (time.time() - 600,) * 2)
    folder.watch()
    assert not folder.ready_after(10)
    assert folder.exports.doubt == "orders.csv is much newer than stock.csv"


def test_files_that_were_old_at_the_start_need_no_patience(folder):
    for name, age in (("orders.csv", 600), ("stock.csv", 6000)):
        os.utime(folder.path / name, (time.time() - age,) * 2)
    folder.watch()
    assert folder.ready_after(3)


def test_a_rule_file_may_change_alone_but_is_missed_when_it_goes(folder):
    folder.write(warehouses="warehouse,status\nW1,no_new\n")
    assert folder.ready_after(3) and folder.exports.read()
    (folder.path / "warehouses.csv").unlink()
    assert not folder.ready_after(3)
    assert folder.exports.doubt == "warehouses.csv is gone"


def test_a_file_that_stays_away_is_reported_once(folder):
    (folder.path / "stock.csv").unlink()
    assert not folder.ready_after(3) and folder.ready_after(30)
    with pytest.raises(planner.InputError, match=r"no stock\.csv"):
        folder.exports.read()
    assert not folder.ready_after(1000)


@pytest.mark.parametrize("first", [ORDERS, "order_id,sku,quantity,warehouse,ship_by\n1,a,many,W1,2026-03-02\n"])
def test_what_changes_while_it_is_read_is_read_again(folder, monkeypatch, first):
    def load_and_overwrite(source):
        try:
            return planner.load(source)
        finally:
            folder.write(orders=ORDERS + MORE)

    folder.write(orders=first, stock=STOCK)
    assert folder.ready_after(3)
    with monkeypatch.context() as patch:
        patch.setattr(module, "load", load_and_overwrite)
        assert folder.exports.read() is None
    assert folder.ready_after(3) and folder.exports.read().order_count == 2


def test_growth_is_told_from_replacement(folder):
    folder.write(orders=ORDERS.replace("W1", "W22") + MORE)
    assert folder.exports.grown() is None
    folder.write(orders=ORDERS + MORE)
    assert folder.exports.grown() == folder.path / "orders.csv"


def test_a_ready_file_alone_decides(folder):
    exports = folder.watch(ready_file=folder.path / "READY")
    assert not folder.ready_after(1000)
    folder.write(READY="")
    assert folder.ready_after(0) and exports.read()
    folder.write(orders=ORDERS + MORE)
    assert not folder.ready_after(1000)
    folder.write(READY="", stock=STOCK)  # the next export has begun
    assert not folder.ready_after(1000)
    folder.write(READY="")
    assert folder.ready_after(0)
