"""The `altroute` command. Each subcommand is a module with `add_arguments` and `execute`."""

import argparse
import atexit
import errno
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any, NoReturn

COMMANDS = {
    "solve": "compute a scenario's equilibria and optimum",
    "run": "simulate a scenario and compare it with its targets",
    "sweep": "run a scenario over lists of values and seeds, with error bars",
    "sensitivity": "say what a scenario's gain rests on, and give its range",
    "prices": "compute tolls or rewards that bring selfish AV users to the best routing",
    "policies": "list the rules by which drivers choose roads",
    "corridor": "make a scenario from the routes between two nodes of a network",
    "dashboard": "watch and change a simulation in the browser",
    "validate": "check a scenario in SUMO",
    "paper": "reproduce the paper's tables and figures on one page",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"altroute: {' '.join(message.split())}; see {self.prog} --help\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for any result and 2 for bad input."""
    if arguments is None:
        arguments = sys.argv[1:]
        _start_quickly()
    parser = _Parser(
        prog="altroute",
        description="Route choice by selfish drivers and altruistic autonomous vehicles.",
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    command = None
    for name, purpose in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=purpose, description=purpose)
        if name in arguments[:1]:
            command = importlib.import_module(f"{__name__}.{name}")
            command.add_arguments(subparser)
    options = parser.parse_args(arguments)
    if options.version:
        from experiments.common.versions import versions

        print(f"altroute {versions()['altroute']}")
    elif command is None:
        parser.print_help()
    else:
        return _execute(command, options)
    return 0


def _start_quickly() -> None:
    """Spare a process of our own the searches for plugins and garbage that slow its imports."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _execute(command: Any, options: argparse.Namespace) -> int:
    """Print what the command returns; anything else that gets printed goes to standard error."""
    from experiments.common.problems import InputNote, InputWarning
    from experiments.common.progress import showing_progress
    from solver import InputError
    from solver.display import printable

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        kind = "note" if isinstance(message, InputNote) else "warning"
        print(f"altroute: {kind}: {printable(str(message))}", file=sys.stderr)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Progress bars are for terminals, not for logs.
        bars = showing_progress(sys.stderr.isatty())
        with bars, warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = show
            output = command.execute(options)
        if output:
            print(output, flush=True)
    except InputError as error:
        print(f"altroute: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("altroute: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if not (fault := _shortage(error) or _fault_in_own_policy(error)):
            raise
        print(f"altroute: {printable(fault)}", file=sys.stderr)
        return 2
    return 0


def _shortage(error: BaseException) -> str | None:
    """What the machine ran out of, if that is what led to `error`."""
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return "there is not enough memory; lower simulation.scale or the duration, or allow more"
    if number in (errno.EMFILE, errno.ENFILE):
        return "too many files are open; raise the limit (ulimit -n), or give a sweep fewer --jobs"
    return _shortage(error.__context__) if error.__context__ else None


def _fault_in_own_policy(error: Exception) -> str | None:
    from abm.policies.registry import fault_in_own_policy

    return fault_in_own_policy(error)
