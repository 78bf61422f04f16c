"""Exit codes, warnings and error output."""

import sys
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from planner.errors import PlannerError, SourceError, VerificationError
from planner.redaction import redacted
from planner.text import visible

CHECK_FAILED = 1
BAD_INPUT = 2
UNFINISHED = 3  # a source cannot be reached, or a push could not finish
INTERRUPTED = 130


def warn(message: str) -> None:
    _tell("warning", message)


def say(message: str) -> None:
    """A line for people, beside output that is for scripts."""
    print(visible(redacted(message)), file=sys.stderr, flush=True)


def _tell(label: str, message: str) -> None:
    lines = "\n".join(visible(line) for line in redacted(message).split("\n"))
    print(f"{label}: {lines}", file=sys.stderr, flush=True)


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the errors meant for users into a message and an exit code."""

    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except PlannerError as error:
            _tell("error", str(error))
            other = UNFINISHED if isinstance(error, SourceError) else BAD_INPUT
            raise typer.Exit(CHECK_FAILED if isinstance(error, VerificationError) else other) from None
        except BrokenPipeError:
            raise  # the reader of a pipe left early; Typer ends quietly
        except OSError as error:
            _tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None
        except Exception:
            if redacted(text := traceback.format_exc()) == text:
                raise
            _tell("error", text)  # a bug, whose traceback would show a secret
            raise typer.Exit(CHECK_FAILED) from None

    return run
