"""The `signbnp` command. A subcommand's libraries load only once its arguments have been checked."""

import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from signbnp.cli.arguments import build_parser
from signbnp.cli.console import note, silence, warnings_as_notes
from signbnp.errors import InputError

REFUSED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141  # the last two as a shell reports those signals


def _terminate(number: int, _frame: object) -> NoReturn:
    sys.exit(128 + number)  # unlike the default, this clears scratch files away


def _run(arguments: list[str]) -> None:
    if arguments[:1] == ["workflow"]:  # its arguments are Snakemake's, so they are not parsed here
        import_module("signbnp.cli.workflow").run(arguments[1:])
    given = vars(build_parser().parse_args(arguments))
    with warnings_as_notes():
        import_module(f"signbnp.cli.{given.pop('command')}").run(given)


def main(arguments: Sequence[str] | None = None) -> int:
    earlier = signal.signal(signal.SIGTERM, _terminate)
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        note(f"Error: {error}")
        return REFUSED
    except BrokenPipeError:
        silence(sys.stdout)
        return PIPE_CLOSED
    except OSError as error:
        note(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else "."))
        return 1
    except MemoryError:
        note("Error: out of memory. `signbnp workflow` works through a large table in pieces.")
        return 1
    except KeyboardInterrupt:
        note("Interrupted.")
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier)
    return 0
