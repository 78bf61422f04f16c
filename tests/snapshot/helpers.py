"""A small snapshot with one of everything that can be misread, and ways to vary it."""

import csv
import io

import pytest

from planner import InputError, load

ORDERS = """\
order_id,sku,quantity,warehouse,ship_by,available_on
A1,0777,1,East,2026-03-03,
A1,pen,1200,Köln,2026-03-14,2026-03-05
A2,rope,2.5,NA,2026-03-04,
"""
STOCK = """\
warehouse,sku,quantity,available_on
East,0777,5,
Köln,pen,1234,2026-03-05
NA,rope,7.25,
Köln,0777,3,2026-03-15
"""
HEADER = "order_id,sku,quantity,warehouse,ship_by\n"


def write(folder, **files):
    """`orders="..."` is orders.csv, `orders_tsv=b"..."` orders.tsv. Orders and stock default to the ones above."""
    for table, text in (("orders", ORDERS), ("stock", STOCK)):
        if not any(name.startswith(table) for name in files):
            files[table] = text
    for name, content in files.items():
        path = folder / (name.replace("_", ".") if "_" in name else f"{name}.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def loaded(orders=ORDERS, stock=STOCK, **tables):
    """From CSV texts, without files."""
    return load({name: records(text) for name, text in {"orders": orders, "stock": stock, **tables}.items()})


def content(snapshot):
    return snapshot.lines.drop("row").rows(), snapshot.lots.rows()


def kinds(snapshot):
    return snapshot.problems["kind"].to_list()


def refusal(read, *args, **keywords):
    with pytest.raises(InputError) as error:
        read(*args, **keywords)
    return str(error.value)


CLEAN = content(loaded())
