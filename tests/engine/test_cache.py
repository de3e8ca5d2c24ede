import pytest
from support import write_model

import sdmodels
from sdmodels.engine import cache, jit


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    monkeypatch.setenv("SDMODELS_CACHE", str(tmp_path / "cache"))
    calls = []
    compile_ = jit.object_code
    monkeypatch.setattr(jit, "object_code", lambda *arguments: calls.append(1) or compile_(*arguments))
    return calls


def last(folder, equation="y = INTEG(3, 1)"):
    return sdmodels.load_model(write_model(folder, equation)).run()["y"].iloc[-1]


def test_a_second_load_compiles_nothing(tmp_path, compilations):
    assert (last(tmp_path), last(tmp_path), len(compilations)) == (13, 13, 1)


def test_an_edited_model_never_gets_the_old_result(tmp_path, compilations):
    edits = ["y = INTEG(3, 1)", "y = INTEG(5, 1)", "y = INTEG(y, 1)", "y = INTEG(3, 3)"]
    assert [last(tmp_path, equation) for equation in edits] == [13, 21, 16, 15]


def test_another_version_or_processor_compiles_again(tmp_path, compilations, monkeypatch):
    last(tmp_path)
    monkeypatch.setattr(jit, "VERSION", "another")
    last(tmp_path)
    plainer = jit.Processor("", "", False, 2)
    monkeypatch.setattr(jit, "processor", lambda: plainer)
    assert (last(tmp_path), len(compilations)) == (13, 3)


@pytest.mark.parametrize(
    "damage", [lambda raw: b"", lambda raw: raw[:-50], lambda raw: raw[:200] + b"\xcc" * 50 + raw[250:]]
)
def test_a_damaged_entry_is_replaced(tmp_path, compilations, damage):
    last(tmp_path)
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert (last(tmp_path), last(tmp_path), len(compilations)) == (13, 13, 2)


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, compilations):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert (last(tmp_path), last(tmp_path), len(compilations)) == (13, 13, 2)


def test_the_cache_stays_within_its_size(tmp_path, compilations, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 1000)
    for key in "abcdef":
        cache.store(key, bytes(300))
    assert len(list((tmp_path / "cache").iterdir())) == 3
