"""The names in a plan folder.

Users' scripts read the files at the top. Everything else of one plan is under `data/<plan id>/`, and the database
says which plan id is current. While the plan is being replaced its top files wait under its own `data/<plan id>/`,
so whoever finds them there can put them back.
"""

import re
from pathlib import Path

from planner.plan.storage.files import move_files

SUMMARY = "summary.json"
MANIFEST = "manifest.json"
ARCHIVE = "archive"

# `summary.json` leaves first and arrives last: where it is present, the other files are its own.
TOP_FILES = (SUMMARY, "assignments.csv", "changes.csv", "problems.csv", "placements.csv", "parcels.csv", "merges.csv")
# By table: the file that a plan has if and only if it has the table.
_OPTIONAL = {"placements": "placements.csv", "loads": "parcels.csv", "merges": "merges.csv"}


def data_folder(folder: Path, plan_id: str) -> Path:
    return folder / "data" / plan_id


def is_plan_id(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch("plan-[0-9a-f]{16}", name) is not None


def data_folders(folder: Path) -> list[Path]:
    return [path for path in folder.glob("data/plan-*") if is_plan_id(path.name)]


def is_unsettled(folder: Path, plan_id: str) -> bool:
    return any((data_folder(folder, plan_id) / name).is_file() for name in TOP_FILES)


def settle(folder: Path, plan_id: str) -> None:
    """Bring a plan's files to the top. The caller holds the folder's lock."""
    data = data_folder(folder, plan_id)
    if (data / SUMMARY).is_file():
        (folder / SUMMARY).unlink(missing_ok=True)
        for table, sheet in _OPTIONAL.items():
            if not (data / f"{table}.parquet").is_file():
                (folder / sheet).unlink(missing_ok=True)
    move_files(reversed(TOP_FILES), data, folder)
