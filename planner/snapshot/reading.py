"""Reads and understands all the tables of a snapshot, and the carriers' files."""

from functools import partial
from pathlib import Path

from planner.errors import InputError
from planner.snapshot.carried import has_address
from planner.snapshot.carrier.files import Carrier
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults
from planner.snapshot.meaning.understand import understand, understand_all
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.places.gazetteer import read_geonames
from planner.snapshot.read.file import DataFile
from planner.snapshot.read.memory import read_memory
from planner.snapshot.shipping import Shipping
from planner.snapshot.sources import Sources
from planner.snapshot.table import RawTable, Table

_FOR_ADDRESSES = ("zones", "places")  # where the orders have none, a file of such a name may hold anything


def read_tables(sources: Sources, settings: Settings, shipping: Shipping) -> tuple[dict[str, Table], Carrier]:
    """Raises InputError with the faults of all the tables."""
    reader = _Reader(sources, settings.without_carried(), shipping)
    own = [name for name in ROW_MODELS if name in reader.wanted and name not in _FOR_ADDRESSES]
    tables = understand_all({name: partial(reader.raw, name) for name in own}, reader.settings, reader.in_parallel)
    addressed, faults = has_address("orders", tables["orders"], settings.columns.get("orders", {})), Faults()
    for name in (name for name in _FOR_ADDRESSES if name in reader.wanted):
        if addressed:
            with faults.collecting():
                tables[name] = reader.table(name)
        else:
            tables["orders"].notes.append(f"has no postal_code, so the {name} are not read")
    with faults.collecting():
        reader.carrier.read_files(tables)
    faults.raise_any()
    return tables, reader.carrier


class _Reader:
    """A file that holds several tables is opened once."""

    def __init__(self, sources: Sources, settings: Settings, shipping: Shipping) -> None:
        self.settings, self.carrier = settings, Carrier(shipping, settings)
        self.wanted, self._shared = dict(sources.tables), dict[Path, DataFile]()
        if sources.bundle:
            self._shared[sources.bundle] = DataFile(sources.bundle, settings)
            self.wanted = dict.fromkeys(self._shared[sources.bundle].tables(), sources.bundle) | self.wanted
        if missing := [name for name in ("orders", "stock") if name not in self.wanted]:
            raise InputError(f"{sources.bundle or 'the snapshot'}: has no {' and no '.join(missing)}")
        paths = [data for data in self.wanted.values() if isinstance(data, Path)]
        for path in paths:
            if paths.count(path) > 1 and path not in self._shared:
                self._shared[path] = DataFile(path, settings)
                self._shared[path].tables()  # refuses a file that can hold only one
        self.in_parallel = len(paths) > 1 and not self._shared

    def raw(self, name: str) -> RawTable:
        return self._laid_out(name, self._open(name))

    def table(self, name: str) -> Table:
        data, faults = self._open(name), Faults()
        if name == "places" and isinstance(data, DataFile) and (table := read_geonames(data.text, data.name)):
            return table
        table = understand(name, self._laid_out(name, data), self.settings, faults)
        faults.raise_any()
        return table

    def _open(self, name: str) -> DataFile | RawTable:
        data = self.wanted[name]
        if isinstance(data, Path):
            return self._shared.get(data) or DataFile(data, self.settings)
        return read_memory(data, name)

    def _laid_out(self, name: str, data: DataFile | RawTable) -> RawTable:
        if name in ("rates", "zones"):
            return self.carrier.raw_table(name, data)
        return data.table(name) if isinstance(data, DataFile) else data
