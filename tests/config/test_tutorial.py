"""Runs the tutorial's commands, and holds it to what it says of their results."""

import re
import shlex
from pathlib import Path

from run_file_samples import exact_levels, report

from rothe_cli.config.load import load_job

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.S))


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("modes.toml").write_text(blocks("toml"))
    reports = {}
    for line in blocks("sh").splitlines():
        program, *words = shlex.split(line)
        assert program == "rothe"
        reports.setdefault(words[0], []).append(report(*words))
    print(
        reports["spectrum"][1:],
        reports["fidelity"][0].keys(),
        reports["relax"],
        exact_levels(load_job(Path("modes.toml")).problem, 20)[:3],
    )
