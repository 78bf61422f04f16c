"""How a measured process reports its saving as it goes. Run as a module, this is the `planner` command, reporting."""

import json
import sys
from dataclasses import dataclass
from typing import Any

import planner.progress

_PREFIX = "trace "


def report(**entry: Any) -> None:
    sys.stdout.write(f"\n{_PREFIX}{json.dumps(entry, default=float)}\n")
    sys.stdout.flush()


def read_report(line: bytes) -> dict[str, Any] | None:
    return json.loads(line[len(_PREFIX) :]) if line.startswith(_PREFIX.encode()) and line.endswith(b"\n") else None


@dataclass(frozen=True)
class _ReportedProgress(planner.progress.Progress):
    def __post_init__(self) -> None:
        if self.saved or self.most_saved is not None:  # reading and writing come with no figures
            report(saved=self.saved, most_saved=self.most_saved)


def main() -> None:
    """Progress is replaced before the library loads, so the command that is timed is the one that users run."""
    planner.progress.Progress = _ReportedProgress  # type: ignore[misc]
    from cli.app import main as run_command

    run_command()


if __name__ == "__main__":
    main()
