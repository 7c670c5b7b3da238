from pathlib import Path

import pytest

from tests.suite.running import CONFIG, PLUGIN


@pytest.fixture
def toy(cli):
    Path("toy.py").write_text(PLUGIN)
    Path("toy.toml").write_text(CONFIG)
    return cli
