from decimal import Decimal

import pytest

from exactR import InputError
from exactR.files import atomic_write, read_json, read_toml

LONG = "1" + "0" * 5000


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_json, f'{{"b": [0.1, 3, {LONG}, NaN]}}'), (read_toml, f"b = [0.1, 3, {LONG}, nan]\r\n")],
)
def test_numbers_are_exact(read, text, tmp_path):
    (tmp_path / "f").write_bytes(text.encode("utf-16"))
    *numbers, nan = read(tmp_path / "f")["b"]
    assert numbers == [Decimal("0.1"), 3, 10**5000] and nan.is_nan()


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_json, '{"b":\n[1,]}', "line 2, column"),
        (read_json, '{"b": 1, "b": 2}', "'b' is given twice"),
        (read_json, "[" * 100_000, "nested too deeply"),
        (read_json, "[" * 200 + "]" * 200, "nested too deeply"),
        (read_json, "1e999999999", "too large an exponent"),
        (read_json, "1e" + "9" * 30, "too large an exponent"),
        (read_json, "[" + "1e999999," * 1000 + "1]", "too many digits in all"),
        (read_toml, "a = 1\nb = ", "not valid TOML"),
        (read_toml, "a = " + "[" * 100_000, "nested too deeply"),
        (read_toml, "a." * 100_000 + "a = 1", "nested too deeply"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_documents(read, text, message, tmp_path):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "f")


def test_a_failed_write_leaves_the_old_file_and_a_finished_one_keeps_its_mode(tmp_path):
    path = tmp_path / "f"
    path.write_text("old")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    with atomic_write(path) as file:
        file.write(b"new")
    assert path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o640
