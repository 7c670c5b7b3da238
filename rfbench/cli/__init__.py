"""The `rfbench` command. Each subcommand parses, calls and prints; heavy imports wait until they are needed."""

import atexit
import gc
import io
import sys
from typing import Any, NoReturn

import click

from rfbench.cli import catalogue, compare, experiments, failures, frontier, paper, recover, regression, report, solve


class _Commands(click.Group):
    """Turns every failure into one line and an exit status."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-") and not ctx.resilient_parsing:
            raise click.UsageError(f"unknown command {args[0]!r}; choose from {', '.join(sorted(self.commands))}")
        return super().resolve_command(ctx, args)

    def main(self, *args: Any, **options: Any) -> NoReturn:
        options["standalone_mode"] = False
        failures.TRACEBACK.set(False)
        atexit.register(gc.freeze)  # a last collection over Numba's objects would take a fifth of a second
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="replace")  # a legacy code page has no σ
        try:
            sys.exit(super().main(*args, **options) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(0)
        except Exception as error:
            sys.exit(failures.tell(error))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="rfbench")
@failures.traceback_option
def main() -> None:
    """Minimise ‖x‖₁ subject to ρ(y − Dx) ≤ σ, and benchmark the root finders that do it."""


for _command in (
    experiments.run,
    report.report,
    catalogue.list_,
    paper.reproduce,
    paper.check,
    recover.recover,
    solve.solve,
    frontier.frontier,
    regression.fit,
    regression.predict,
    compare.compare,
):
    main.add_command(failures.traceback_option(_command))
