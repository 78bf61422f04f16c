"""Standard output and error, made to behave alike in every terminal and pipe."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class WindowsPipe(io.FileIO):
    """Where the reader of a pipe has left, Windows says "Invalid argument", which no library takes for that."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Users' text crashes no ASCII terminal, and a reader who leaves early, like `head`, ends us quietly with 1."""
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            if sys.platform == "win32" and not stream.isatty():
                pipe = io.BufferedWriter(WindowsPipe(stream.fileno(), "w", closefd=False))
                eager = stream.line_buffering or stream.write_through
                setattr(sys, name, stream := io.TextIOWrapper(pipe, stream.encoding, line_buffering=eager))
            stream.reconfigure(errors="backslashreplace")
    output = sys.stdout
    try:
        yield
    finally:
        try:
            if output:
                output.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())  # Python flushes once more as it ends
            sys.exit(1)
