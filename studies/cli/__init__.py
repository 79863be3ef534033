"""The `redesign` command. Commands import what they need late, so that `--help` answers at once."""

import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Annotated

import typer

from redesign.arguments import user_path
from redesign.input_files import protecting_inputs
from redesign.solver_progress import solves_watched_by
from studies.cli import (
    _assessing,
    _attacking,
    _exporting,
    _logs,
    _mapping,
    _reproducing,
    _searching,
    _simulating,
    _sizing,
    _stressing,
)
from studies.cli._streams import guarded_streams
from studies.hosting.settings import environment_variable

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="Proven margins, and the shortest safe gaps, for CACC under attack.",
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("init")(_assessing.init)
app.command("identify")(_logs.identify)
app.command("assess")(_assessing.assess)
app.command("explain")(_sizing.explain)
app.command("optimize")(_searching.optimize)
app.command("gaps")(_sizing.gaps)
app.command("map")(_mapping.gain_map)
app.command("report")(_searching.report)
app.command("compare")(_assessing.compare)
app.command("attack")(_attacking.attack)
app.command("simulate")(_simulating.simulate)
app.command("stress")(_stressing.stress)
app.command("monitor")(_logs.monitor)
app.command("export")(_exporting.export)
app.command("reproduce")(_reproducing.reproduce)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"cacc-redesign {version('cacc-redesign')}")
        except PackageNotFoundError:
            print("cacc-redesign, from a source tree that is not installed")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line.

    Args:
        arguments: What follows the program's name; by default those of this process.

    Raises:
        SystemExit: Always, with the exit status.
    """
    # The matrices are small, so BLAS threads only slow them down.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    warnings.formatwarning = lambda message, *where, **more: f"warning: {message}\n"
    # joblib replaces a worker whose memory has grown. It does so between jobs, and loses none.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    # Python's last search for garbage would take up to a second, and the process is ending anyway.
    atexit.register(gc.freeze)
    arguments = sys.argv[1:] if arguments is None else arguments
    with (
        guarded_streams() as out,
        # Commands draw only into files, and Jupyter passes on a backend that may not be installed.
        environment_variable("MPLBACKEND", "agg"),
        solves_watched_by(_solver_bar),
        protecting_inputs(),
    ):
        status = _run([_with_home(argument) for argument in arguments])
        out.flush()
        if out.failure:
            print(
                f"error: standard output cannot be written ({out.failure.strerror}). "
                "Send it elsewhere.",
                file=sys.stderr,
            )
            status = BAD_INPUT
    sys.exit(status)


def _run(arguments: list[str]) -> int | str | None:
    try:
        app(arguments, prog_name="redesign")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            resumes = " Finished work is kept; the same command resumes the study."
            print("Interrupted." + resumes * (arguments[0] == "optimize"), file=sys.stderr)
        return stop.code
    except (ValueError, ArithmeticError, OSError) as error:
        from redesign import InputError, SolverError
        from studies.cli._terminal import printable

        if not isinstance(error, InputError | SolverError | OSError):
            raise
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        return BAD_INPUT
    return 0


def _with_home(argument: str) -> str:
    """Expand a ~ that the shell left alone, as in --out=~/study, or in quotes."""
    found = re.fullmatch(r"(--[\w-]+=)?(~(?:[/\\].*)?)", argument)
    return f"{found[1] or ''}{user_path('a path', found[2])}" if found else argument


def _solver_bar() -> AbstractContextManager[Callable[[int], None]]:
    from studies.hosting.progress import solver_bar

    return solver_bar()
