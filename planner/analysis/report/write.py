"""Writes a report file, whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from planner.analysis.report.page import render_page
from planner.analysis.report.workbook import write_workbook
from planner.analysis.yearly import Assumptions
from planner.errors import InputError
from planner.plan.plan import VerifiedPlan
from planner.plan.storage.files import durable

SUFFIXES = (".html", ".htm", ".xlsx")


def write_report(plan: VerifiedPlan, path: Path, assumptions: Assumptions | None = None) -> None:
    """The file's suffix chooses the format. An earlier report of that name is replaced."""
    suffix, assumptions = path.suffix.lower(), assumptions or Assumptions()
    assumptions = replace(assumptions, currency=assumptions.currency or plan.summary.currency or "")
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a report's name must end in .html or .xlsx")
    with replacing(path) as file:
        if suffix == ".xlsx":
            write_workbook(plan, assumptions, file)
        else:
            file.write(render_page(plan, assumptions).encode())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    draft = path.with_name(f".report-{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with durable(draft) as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the report to {path}: {error.strerror or error}") from None
