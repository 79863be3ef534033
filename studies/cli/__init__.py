"""The `redesign` command. Commands import what they need late, so that `--help` answers at once."""

import os
import sys
import warnings

import typer

from studies.cli import (
    assessing,
    attacking,
    exporting,
    logs,
    mapping,
    reproducing,
    searching,
    simulating,
)

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="Certified margins and string-stable redesign of CACC under stealthy attacks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("init")(assessing.init)
app.command("identify")(logs.identify)
app.command("assess")(assessing.assess)
app.command("optimize")(searching.optimize)
app.command("map")(mapping.gain_map)
app.command("report")(searching.report)
app.command("compare")(assessing.compare)
app.command("attack")(attacking.attack)
app.command("simulate")(simulating.simulate)
app.command("monitor")(logs.monitor)
app.command("export")(exporting.export)
app.command("reproduce")(reproducing.reproduce)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line.

    Args:
        arguments: What follows the program's name; by default those of this process.

    Raises:
        SystemExit: Always, with the exit status.
    """
    # The matrices are small, so BLAS threads only slow them down.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not crash on τ or ²
            stream.reconfigure(errors="replace")
    warnings.formatwarning = lambda message, *where, **more: f"warning: {message}\n"
    try:
        app(arguments, prog_name="redesign")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print(
                "Interrupted. Finished work is kept; the same command resumes a study.",
                file=sys.stderr,
            )
        raise
    except (ValueError, ArithmeticError, OSError) as error:
        from redesign import InputError, SolverError
        from studies.cli.terminal import printable

        if not isinstance(error, InputError | SolverError | OSError):
            raise
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
