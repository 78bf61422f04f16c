"""Exit codes, warnings and error output."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from planner.errors import PlannerError, VerificationError
from planner.text import visible

CHECK_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def warn(message: str) -> None:
    _tell("warning", message)


def _tell(label: str, message: str) -> None:
    lines = "\n".join(visible(line) for line in message.split("\n"))
    print(f"{label}: {lines}", file=sys.stderr, flush=True)


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the errors meant for users into a message and an exit code."""

    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except PlannerError as error:
            _tell("error", str(error))
            raise typer.Exit(CHECK_FAILED if isinstance(error, VerificationError) else BAD_INPUT) from None
        except BrokenPipeError:
            raise  # the reader of a pipe left early; Typer ends quietly
        except OSError as error:
            _tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None

    return run
