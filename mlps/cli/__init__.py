"""This package is the command line. A command imports what it needs when it runs, so that --help is quick."""

import gc
import io
import logging
import os
import sys
import warnings

import typer

import mlps
from instances.errors import InputError, InputWarning, log_level
from mlps.cli import checking, converting, measuring, planning, scheduling
from mlps.running import interrupts

_YOUNG_OBJECTS = 20_000_000
"""The collector waits for so many new objects. A plant has millions, and they form no cycles."""

app = typer.Typer(
    help="Multi-level production scheduling. Try: mlps solve example:satellite",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    scheduling.solve, checking.validate, checking.verify, checking.report, scheduling.replan, planning.quote,
    planning.simulate, planning.compare, scheduling.tradeoff, converting.info, converting.convert, converting.generate,
    measuring.bench, measuring.tune, measuring.compile,
):  # fmt: skip
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mlps {mlps.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 done, 1 infeasible or nothing found, 2 bad input."""
    logger = logging.getLogger("mlps")
    notes = logging.StreamHandler(sys.stderr)
    logger.addHandler(notes)
    try:
        # Each command says in its own way what an InputWarning would.
        with log_level("mlps", logging.INFO), warnings.catch_warnings(action="ignore", category=InputWarning):
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            app(arguments, prog_name="mlps")
    except SystemExit as ending:
        return interrupts.exit_status() if ending.code == 130 else int(ending.code or 0)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except MemoryError:
        print("mlps: this machine has too little memory for that.", file=sys.stderr)
        return 2
    finally:
        logger.removeHandler(notes)
    return 0


def main() -> None:
    """Run the command of this process, and exit with its status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and we have no use for them
    gc.set_threshold(_YOUNG_OBJECTS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with interrupts.as_program():
        status = run()
    if (supervising := sys.modules.get("mlps.running.supervising")) and supervising.is_searching(after=0):
        sys.stdout.flush()
        os._exit(status)  # a solver that overruns is not waited for
    gc.freeze()  # or all of them would be scanned once more at the exit
    sys.exit(status)
