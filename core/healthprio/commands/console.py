"""Runs a program so that a failed write, also to standard output, ends in a message and a status of 2."""

import contextlib
import errno
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO

from healthprio.storage import cause_of


class _OutputFailed(Exception):
    """Not an `OSError`, which argparse would swallow and a file's writer would take for its own."""


class _WatchedStream:
    """Remembers the first failure of a stream, which is None if it was closed before the program began."""

    def __init__(self, stream: TextIO | None, *, stops_program: bool) -> None:
        self._stream = stream
        self._stops_program = stops_program
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> int:
        try:
            if self._stream is None:
                raise OSError(errno.EBADF, "closed")
            self._stream.write(text)
        except OSError as error:
            self._fail(error)
        return len(text)

    def flush(self) -> None:
        try:
            if self._stream is not None:
                self._stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.error = self.error or error
        if self._stream is not None:
            # Python would complain again when it flushes at exit.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
        if self._stops_program:
            raise _OutputFailed from error


def run_with_watched_streams(program: str, command: Callable[[], int]) -> int:
    """The command's exit status. A reader that closes the pipe early, as `head` does, is no failure."""
    output = _WatchedStream(sys.stdout, stops_program=True)
    messages = _WatchedStream(sys.stderr, stops_program=False)
    status = 0
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(messages):
        try:
            try:
                status = command()
            finally:
                output.flush()
        except _OutputFailed:
            if output.error is not None and not _is_closed_pipe(output.error):
                cause = "it is closed" if output.error.errno == errno.EBADF else cause_of(output.error)
                print(f"{program}: Cannot write to standard output: {cause}.", file=sys.stderr)
                status = 2
        except OSError as error:
            place = f"“{error.filename}”" if error.filename else "a file"
            print(f"{program}: Cannot read or write {place}: {cause_of(error)}.", file=sys.stderr)
            status = 2
    # Whoever closes standard error wants no warnings. If it is full, only the status can say that one is
    # lost.
    error_of_messages = messages.error
    if (
        error_of_messages
        and error_of_messages.errno != errno.EBADF
        and not _is_closed_pipe(error_of_messages)
    ):
        return status or 2
    return status


def _is_closed_pipe(error: OSError) -> bool:
    # Windows calls it an invalid argument.
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
