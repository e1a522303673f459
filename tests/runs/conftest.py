import pytest
from runs_support import use_toy, write_run_file


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working directory, with run.toml in it."""
    monkeypatch.chdir(tmp_path)
    write_run_file(tmp_path)
    return tmp_path


@pytest.fixture
def toy(monkeypatch):
    use_toy(monkeypatch)
