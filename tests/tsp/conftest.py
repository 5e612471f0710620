import pytest

from immunelib import read_tsp


@pytest.fixture
def read(tmp_path):
    def read(content, name="towns.csv", **how):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tsp(tmp_path / name, **how)

    return read
