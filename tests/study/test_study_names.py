"""The name of a study, which becomes that of a folder."""

from entspec.study.config import Study


def test_an_accent_may_follow_its_letter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "Ne\u0301el"
    assert Study.from_values({"name": name, "length": 8, "disorder": 1}).folder.name == name
