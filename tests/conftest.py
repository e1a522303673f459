from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside answers beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("the outside reference data (../shared) is absent")
    return SHARED
