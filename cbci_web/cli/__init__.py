"""The `cbci` command. Each subcommand is the `command` of the module that bears its name."""

import importlib
import os
import pkgutil

import click


class Subcommands(click.Group):
    """Imports a subcommand only when it is asked for, so `cbci bridge` never loads Django."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(__path__)
        return sorted(module.name for module in modules if not module.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        # The matrices are small, so more threads only wait for each other. NumPy reads this once.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


@click.group(cls=Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cbci-web")
def main() -> None:
    """Live group attention for remote meetings, read from the audience's EEG."""
