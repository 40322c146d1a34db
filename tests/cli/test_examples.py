from support import EXAMPLES


def test_the_examples_work_in_an_empty_folder_and_changes_are_kept(exactr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "censored", "examples/meningitis.csv", "--exact"
    assert "`exactr examples` writes it" in exactr(*command).err
    assert exactr("examples").status == 0
    assert "1129247/4551296" in exactr(*command).out
    changed, removed = tmp_path / "examples/caries.csv", tmp_path / "examples/wheeze.csv"
    changed.write_text("mine")
    removed.unlink()
    run = exactr("examples", tmp_path / "examples")
    assert (run.status, run.err.count("Kept"), changed.read_text()) == (0, 1, "mine")
    assert removed.read_bytes() == (EXAMPLES / "wheeze.csv").read_bytes()
    assert exactr("examples", changed).status == 2
