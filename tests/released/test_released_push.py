"""A plug-in and a push journal of release 1.1.0 keep working."""

import json
import shutil
from collections import Counter
from pathlib import Path

from tests.sources.driving import configure, push, register
from tests.sources.memory_shop import MemoryShop, World

FIXTURE = Path(__file__).parents[2] / "fixtures/push-journal-1.1.0"


def test_a_push_that_was_killed_in_that_release_is_finished(tmp_path, monkeypatch):
    """The fixture is never regenerated. Its push had one refusal, and died between two lines of the fifth change."""
    known = json.loads((FIXTURE / "known.json").read_text(encoding="utf-8"))
    orders = {order: {(sku, site): units for sku, site, units in lines} for order, lines in known["orders"].items()}
    world = World(orders, {})
    world.stock = Counter({(sku, site): units for sku, site, units in known["stock"]})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(MemoryShop, "world", world)
    monkeypatch.setattr("planner.sources.push.mover.GRACE_SECONDS", 0)
    register(monkeypatch, "MemoryShop")
    shutil.copytree(FIXTURE / "plan", "plan")
    configure(kind="memory")

    result = push()
    saved = known["parcels_at_start"] - sum(world.parcels().values())
    assert result["shipments_saved_by_plan"] == saved >= known["saved_when_release_resumed"]
    assert not world.oversold() and not {"o5", "o15", "o26"} & set(world.moves)
