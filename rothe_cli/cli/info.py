"""`rothe info`."""

from __future__ import annotations

from pathlib import Path

import click


@click.command("info")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
def command(file: Path, as_json: bool) -> None:
    """Show the status, time reached, diagnostics and settings of FILE.

    FILE is a Gaussian run, a grid run or a relaxation: finished, killed or still running.
    """
    from rothe_cli import load
    from rothe_cli.cli.summary import print_summary

    print_summary(load(file), as_json, with_settings=True)
