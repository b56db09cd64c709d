"""The `stlc` command. Each subcommand's file imports its heavy libraries only when it runs."""

from __future__ import annotations

import argparse
import atexit
import contextlib
import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

import stlc
from stlc.cli import (
    check,
    compile,
    equiv,
    explore,
    falsify,
    mine,
    rewrite,
    signals,
    simulate,
    watch,
)
from stlc.cli.common import INTERRUPTED, NOT_JUDGED, report
from stlc.errors import Error
from stlc.support.surprises import told_or_raised

__all__ = ["main"]

COMMANDS = {
    "compile": compile,
    "rewrite": rewrite,
    "check": check,
    "watch": watch,
    "signals": signals,
    "simulate": simulate,
    "explore": explore,
    "falsify": falsify,
    "mine": mine,
    "equiv": equiv,
}
ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    if argv is None:  # the process is ours, and collecting would take a fifth of a short run
        gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    arguments = _parse(sys.argv[1:] if argv is None else list(argv))
    _escape_unprintable_output()
    try:
        with _warnings_shown_once():
            status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except Error as error:
        report(error)
    except KeyboardInterrupt:
        can_resume = hasattr(arguments, "resume") and arguments.output
        report("interrupted; go on with --resume" if can_resume else "interrupted", "stopped")
        return INTERRUPTED
    except MemoryError:
        report("there is not enough memory for this")
    except BrokenPipeError:  # the reader has gone; Python must not try to flush to it again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:  # left alone, Python would exit with 1, which means "violated"
        report(told_or_raised(error))
    return NOT_JUDGED


def _escape_unprintable_output() -> None:
    """A name may hold what the terminal cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _warnings_shown_once() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            report(message, "warning")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="stlc",
        description=stlc.__doc__,
        epilog="Exit status: 0 holds, 1 violated, 2 could not be judged.",
    )
    parser.add_argument("--version", action="version", version=f"stlc {stlc.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    if argv and argv[0] in COMMANDS:  # this way, options may stand between the files
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)
