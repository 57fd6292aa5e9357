import pytest

from wholesale.cli.files import replacing


def test_a_file_is_replaced_whole_and_stays_private(tmp_path):
    path = tmp_path / "report.csv"
    path.write_text("old")
    path.chmod(0o600)
    with pytest.raises(KeyboardInterrupt), replacing(path):
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
    with replacing(path) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_descriptor_that_leads_to_a_file_is_appended_to(tmp_path):
    path = tmp_path / "all.csv"
    path.write_text("old ")
    with path.open("ab") as opened, replacing(tmp_path.joinpath(f"/dev/fd/{opened.fileno()}")) as file:
        file.write(b"new")
    assert path.read_text() == "old new"
