"""`rothe init`."""

from __future__ import annotations

import json
import shlex
from pathlib import Path

import click

from rothe_cli.config.examples import DEFAULT_EXAMPLE, EXAMPLES, summary, write_example


@click.command("init", epilog=f"Examples: {', '.join(EXAMPLES)}.")
@click.argument("example", default=DEFAULT_EXAMPLE)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The run file's name, or a folder to write into. Default: the working directory.",
)
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
@click.option("--list", "listing", is_flag=True, help="Describe the examples and write nothing.")
@click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
def command(
    example: str, output: Path | None, overwrite: bool, listing: bool, as_json: bool
) -> None:
    """Write a commented example run file."""
    if listing:
        summaries = {name: summary(name) for name in EXAMPLES}
        lines = [f"{name:<15}{text}" for name, text in summaries.items()]
        click.echo(json.dumps(summaries, indent=2) if as_json else "\n".join(lines))
        return
    paths = [str(path) for path in write_example(example, output, overwrite)]
    click.echo(json.dumps({"files": paths}) if as_json else "\n".join(paths))
    click.echo(f"The commands to try are at the top of {shlex.quote(paths[0])}.", err=True)
