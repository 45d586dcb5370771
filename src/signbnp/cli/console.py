"""Messages to the person at the terminal."""

import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def silence(stream: TextIO) -> None:
    """Point a closed pipe at the null device, or Python would complain of it once more at exit."""
    with open(os.devnull, "w") as null:
        os.dup2(null.fileno(), stream.fileno())


def _print(text: str, stream: TextIO) -> None:
    """A reader that has left, or a terminal that lacks a character, must not cost anyone their fit."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        silence(stream)


def wrapped(text: str) -> str:
    """Flags and names stay whole."""
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def say(text: str) -> None:
    _print(text, sys.stdout)


def note(text: str) -> None:
    _print(text, sys.stderr)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show a warning's words without the line of source that raised it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_args, **_kwargs: note(f"Warning: {message}")
        yield
