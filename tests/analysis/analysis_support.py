"""Running the commands in this process."""

import json

from click.testing import CliRunner

from rothe_cli.cli.main import main


def rothe(line, *words, status=0):
    result = CliRunner().invoke(main, [*line.split(), *map(str, words)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(line, *words):
    return json.loads(rothe(line, *words, "--json").stdout)
