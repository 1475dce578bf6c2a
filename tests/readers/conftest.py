import pytest

from xbaseline import open_spectra


@pytest.fixture
def read(tmp_path):
    def read(content, name="export.txt", **keywords):
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_spectra(tmp_path / name, **keywords)

    return read
