import re
import tomllib
from pathlib import Path

import pytest

from rothe_cli.config.force_field import parse_force_field
from rothe_cli.config.formula import FUNCTIONS
from rothe_cli.config.load import job_from_dict
from rothe_cli.config.schema import TABLES
from rothe_cli.settings import limits
from rothe_cli.settings.numerics import MAX_BASIS_SIZE
from rothe_cli.settings.quantity import KINDS

MANUAL = (Path(__file__).parents[2] / "docs" / "run-file.md").read_text(encoding="utf-8")
SECTIONS = dict(section.split("\n", 1) for section in MANUAL.split("\n## ")[1:])


@pytest.mark.parametrize("table", TABLES)
def test_every_key_is_listed_with_its_default(table):
    listed = dict(re.findall(r"^\| `(\w+)` \|([^|]*)\|", SECTIONS[f"`[{table}]`"], re.M))
    fields = TABLES[table].model_fields
    assert listed.keys() == fields.keys()
    for key, field in fields.items():
        if isinstance(field.default, int | float | str):
            assert tomllib.loads(f"value = {listed[key].strip(' `')}")["value"] == field.default


def test_every_limit_is_listed():
    values = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    listed = re.findall(r"\| ([\d,]+) \|", SECTIONS["Limits"])
    assert sorted(listed) == sorted(f"{value:,}" for value in [*values, MAX_BASIS_SIZE])


def test_every_function_and_unit_is_listed():
    units = [unit for kind in KINDS.values() for unit in kind]
    assert [name for name in FUNCTIONS if f"`{name}`" not in SECTIONS["Formulas"]] == []
    assert [name for name in units if f"`{name}`" not in SECTIONS["Units"]] == []


def test_the_snippets_load():
    snippets = re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
    jobs = [job_from_dict(tomllib.loads(snippet), "check") for snippet in snippets]
    assert [job.problem.potential.degree for job in jobs] == [4, 2]
    (force_field,) = re.findall(r"```text\n(.*?)```", MANUAL, re.S)
    assert len(parse_force_field(force_field).potential.terms) == 4
