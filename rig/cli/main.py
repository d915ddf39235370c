"""The `rig` command. A subcommand's module loads only when it is run, so that rig starts fast."""

import gc
import io
import sys
from importlib import import_module
from typing import Any

import click

from rig import registry
from rig.cli.output import BAD_INPUT, FAULT, fail
from rig.errors import InputError, nearest
from rig.version import __version__

# name: (module in rig.cli, summary). The module holds the command as `<name>_command`.
_BENCH = {
    "demo": ("demo", "Run example tests on a simulated bench, and write a report."),
    "init": ("init", "Copy the example files into a folder."),
    "gui": ("gui", "Open the operator's console."),
    "instruments": ("instruments", "List ports and devices, or test a bench's connections."),
    "simulate": ("simulate", "Start simulated instruments for other programs to use."),
    "check": ("run", "Check a sequence without moving anything."),
    "run": ("run", "Run a test sequence, and save its data in a new run file."),
    "resume": ("run", "Continue an interrupted or aborted run."),
}
_FILES = {
    "import": ("convert", "Copy another instrument's file into a run file."),
    "export": ("convert", "Write channels or results in another format."),
    "recover": ("recover", "Repair a run file after a crash or a power failure."),
    "verify": ("verify", "Check that a run's data and results have not changed."),
    "report": ("report", "Write one HTML report of runs and results."),
    "failures": ("failures", "Record failures with their causes and corrective actions."),
}
_COMMANDS = _BENCH | _FILES


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_BENCH, *registry.studies, *_FILES]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name in registry.studies:
            from rig.cli.study import study_command

            return study_command(cmd_name)
        if cmd_name not in _COMMANDS:
            ctx.fail(f"No command '{cmd_name}'. {nearest(cmd_name, self.list_commands(ctx))}")
        module = import_module(f"rig.cli.{_COMMANDS[cmd_name][0]}")
        return getattr(module, f"{cmd_name}_command")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = {
            "At the bench": [(name, entry[1]) for name, entry in _BENCH.items()],
            "Studies": list(registry.studies.summaries.items()),
            "Files and reports": [(name, entry[1]) for name, entry in _FILES.items()],
        }
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            raise _with_our_hint(error) from None

    def invoke(self, ctx: click.Context) -> Any:
        from analysis.errors import AnalysisError
        from drivers.errors import InstrumentError

        as_json = "--json" in ctx.args
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if not as_json:
                raise _with_our_hint(error) from None
            fail(_with_our_hint(error).format_message(), BAD_INPUT, as_json)
        except (InputError, AnalysisError) as error:
            fail(str(error), BAD_INPUT, as_json)
        except InstrumentError as error:
            fail(str(error), FAULT, as_json)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has gone
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            fail(f"{place}{error.strerror or error}.", BAD_INPUT, as_json)
        except MemoryError:
            fail("There is not enough free memory for this input.", BAD_INPUT, as_json)
        except KeyboardInterrupt:
            fail("Interrupted.", FAULT, as_json)


def _with_our_hint(error: click.UsageError) -> click.UsageError:
    """Replace click's suggestions for an unknown flag or command, which are often far off."""
    if not (error.ctx and hasattr(error, "possibilities")):
        return error
    command = error.ctx.command
    if isinstance(error, click.NoSuchOption):
        flags = [flag for p in command.get_params(error.ctx) for flag in p.opts + p.secondary_opts]
        hint = nearest(error.option_name, (flag for flag in flags if flag.startswith("--")))
    else:
        hint = nearest(getattr(error, "command_name", ""), getattr(command, "commands", ()))
    return click.UsageError(f"{error.message} {hint}", error.ctx)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rigbench")
def rig() -> None:
    """Run a reliability lab, from instruments to results.

    \b
    Example:
      rig demo --out demo
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows defaults to a code page that lacks β and users' names.
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        rig(prog_name="rig")
    finally:
        gc.freeze()  # spares the last collection, which is a tenth of a short command's time
