import pytest

from controller.errors import InputError
from controller.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_what_windows_saves_is_the_same_text(tmp_path, encoding):
    path = tmp_path / "plant.toml"
    path.write_bytes('name = "Kessel Süd"\r\ncurrency = "€"\r\n'.encode(encoding))
    assert read_text(path, limit_mb=1) == 'name = "Kessel Süd"\ncurrency = "€"\n'


def test_a_file_past_its_limit_is_refused(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_bytes(b"#" * 1_000_001)
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        read_text(path, limit_mb=1)
