import shutil

import pytest
from support import ROOT


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def written(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


@pytest.fixture
def examples(tmp_path):
    """A copy of the example inputs that a test may change."""
    return shutil.copytree(ROOT / "inputs" / "formats", tmp_path / "examples")


@pytest.fixture
def edit(examples):
    """Replaces text in one of the examples, and returns its path."""

    def edited(name, old, new):
        text = (examples / name).read_text()
        assert old in text
        (examples / name).write_text(text.replace(old, new))
        return examples / name

    return edited
