"""Re-plan a queue of unpicked orders to ship fewer parcels.

The names in `__all__` are the public API. They load on first use, which keeps `import planner` quick.
"""

import concurrent.futures.thread  # noqa: F401  (polars needs it, and it cannot be imported once the main thread ends)
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.errors import InputError, PlannerError, SourceError, VerificationError
    from planner.options import Options
    from planner.pipeline.plan import Plan
    from planner.pipeline.solve import solve
    from planner.progress import Progress
    from planner.schema.snapshot import Snapshot
    from planner.snapshot.load import load
    from planner.snapshot.models import Instance

__all__ = [
    "InputError",
    "Instance",
    "Options",
    "Plan",
    "PlannerError",
    "Progress",
    "Snapshot",
    "SourceError",
    "VerificationError",
    "load",
    "solve",
]

_HOMES = {
    "InputError": "errors",
    "Instance": "snapshot.models",
    "Options": "options",
    "Plan": "pipeline.plan",
    "PlannerError": "errors",
    "Progress": "progress",
    "Snapshot": "schema.snapshot",
    "SourceError": "errors",
    "VerificationError": "errors",
    "load": "snapshot.load",
    "solve": "pipeline.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'planner' has no attribute {name!r}")
    return getattr(import_module(f"planner.{_HOMES[name]}"), name)
