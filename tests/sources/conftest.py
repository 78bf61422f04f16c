import os
from pathlib import Path

import pytest

from planner.sources import web
from planner.sources.medusa import shop as medusa_shop
from planner.sources.push import mover


def lacking(what):
    """Skips the test, unless the servers were asked for."""
    if os.environ.get("PLANNER_TEST_SERVERS"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"needs {what}; see CONTRIBUTING.md")


@pytest.fixture(scope="session")
def downloads():
    if not (folder := os.environ.get("PLANNER_TEST_SERVERS")):
        lacking("the test servers, which PLANNER_TEST_SERVERS=DIR switches on")
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def postgres():
    from examples.medusa.servers import postgres_programs, postgres_server

    if postgres_programs() is None:
        lacking("PostgreSQL's server")
    with postgres_server() as server:
        yield server


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.url


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PLANNER_RECIPIENT_KEY", "not-a-real-key")
    monkeypatch.setattr(mover, "GRACE_SECONDS", 0)
    monkeypatch.setattr(medusa_shop, "LEFTOVER_SECONDS", 0)
    monkeypatch.setattr(web, "PAUSES", (0, 0))
