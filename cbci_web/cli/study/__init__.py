"""`cbci study`: the published methods, on files. NAME is the `command` of `NAME.py`."""

import importlib
from typing import Any

import click

from cbci_web.commands.options import plain_file_errors

STUDIES = ("majority", "combining", "calibration", "indicators", "planner", "decisions", "choice")


class Studies(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(STUDIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in STUDIES:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        from analytics.science.experiments.report import StudyError

        try:
            with plain_file_errors():
                return super().invoke(ctx)
        except StudyError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=Studies)
def command() -> None:
    """Run a published method on recordings. It needs no server and no database."""
