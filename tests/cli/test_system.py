"""The system command, as a user runs it."""

import json

from pytest import approx
from support import command

FILE = """format = 1
times = [1, 5, 10]

[blocks.a]
life = { distribution = "exponential", rate = 0.2 }
repair = { distribution = "exponential", rate = 876 }

[blocks."Лінія 2"]
life = { distribution = "exponential", rate = 0.2 }
repair = { distribution = "exponential", rate = 876 }

[structure]
links = [["in", "a"], ["in", "Лінія 2"], ["a", "out"], ["Лінія 2", "out"]]
"""


def test_it_writes_the_results_of_a_file_saved_by_notepad(tmp_path):
    (tmp_path / "pair.toml").write_bytes(FILE.replace("\n", "\r\n").encode("utf-16"))
    done = command("system", "pair.toml", "--out", "my results", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    record, down = json.loads((tmp_path / "my results" / "system.json").read_bytes()), 0.2 / 876.2
    assert (record["minimal_cuts"], record["minimal_paths"]) == ([["a", "Лінія 2"]], [["a"], ["Лінія 2"]])
    assert (record["unavailability"], record["failure_frequency"]) == approx((down**2, 2 * 876 * down**2))
    assert [1 - reliability for reliability in record["reliability"]] == approx(
        [time * 0.08 / 876.6 for time in (1, 5, 10)], rel=2e-3
    )
    assert {"report.html", "run.json", "measures.csv"} <= {
        path.name for path in (tmp_path / "my results").iterdir()
    }


def test_check_knows_a_system_file(tmp_path):
    (tmp_path / "pair.toml").write_text(FILE, encoding="utf-8")
    assert "no errors, no warnings" in command("check", tmp_path / "pair.toml").stdout


def test_all_problems_are_listed_at_once_and_nothing_is_written(tmp_path):
    (tmp_path / "pair.toml").write_text(
        FILE.replace("0.2", "-0.2", 1).replace('["a", "out"]', '["c", "out"]'), encoding="utf-8"
    )
    done = command("system", "pair.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert "pair.toml, [blocks.a] life: rate must be zero or more, not -0.2." in done.stderr
    assert 'pair.toml, [structure]: there is no block "c".' in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()
