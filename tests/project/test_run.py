"""What `run.py` does where the pinned versions have no wheels."""

import pytest

import run


@pytest.fixture
def pip(monkeypatch, tmp_path):
    """Has `set_up` meet a pip that ends with each of the given statuses in turn."""
    (tmp_path / "python").touch()
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "PYTHON", tmp_path / "python")

    def answering(*statuses):
        calls = []

        def call(module, *arguments):
            calls.append(arguments)
            return statuses[len(calls) - 1]

        monkeypatch.setattr(run, "call", call)
        return calls

    return answering


def test_it_falls_back_to_other_wheels_and_says_so_every_time(pip, capsys):
    calls = pip(1, 0)
    for _ in range(2):
        run.set_up()
        assert run.UNPINNED in capsys.readouterr().out
    assert ["--only-binary=:all:" in call for call in calls] == [True, True]
    assert "numpy" in calls[1] and any(a.startswith("jupyter-book==1.") for a in calls[1])


def test_with_no_wheels_it_stops_with_the_way_out_and_tries_again_next_time(pip, capsys):
    pip(1, 1, 0)
    with pytest.raises(SystemExit, match="conda env create"):
        run.set_up()
    run.set_up()
    assert run.UNPINNED not in capsys.readouterr().out
