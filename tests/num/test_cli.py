"""The pmep command: what goes where, and the exit status."""

import subprocess
import sys

import pytest
from support import FLUTTER

from pmep_num import Solutions, cli, gallery, steps


@pytest.fixture
def pmep(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, contents in {
        "roots": "x^4 = 4",
        "curve": "x = y; 2x = 2y",
        "huge": "x = 1e400",
        "bad": "x^",
    }.items():
        (tmp_path / f"{name}.txt").write_text(contents)
    return lambda line: (cli.main(line.split()), *capsys.readouterr())


def test_the_module_runs_from_any_folder(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "pmep_num", "solve", "flutter"], capture_output=True, text=True, cwd=tmp_path
    )
    assert (done.returncode, done.stderr) == (0, "")
    printed = [float(cell) for row in done.stdout.splitlines()[2:] for cell in row.split()[1:3]]
    assert printed == pytest.approx([float(value) for row in FLUTTER for value in row], abs=1e-13)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("solve flutter --digits 50 --certify", "4 proved real"),
        ("solve flutter --digits 30 --method hidden", "4.137012225428633766"),
        ("solve roots.txt --exact", "sqrt(2)*I"),
        ("solve roots.txt --real --certify", "proved complete"),
        ("solve flutter --uncertainty 1e-6", "At uncertainty 1e-06, 4 candidate(s)"),
        ("solve running-example", "8 solutions"),
        ("crosscheck singular_example", "comparisons agree"),
        ("verify gohberg_pair", "verified: A and B have no common eigenvalue"),
    ],
)
def test_success(pmep, line, shown):
    status, output, errors = pmep(line)
    assert (status, errors) == (0, "") and shown in output


def test_gallery(pmep):
    assert [row.split()[0] for row in pmep("gallery")[1].splitlines()] == list(gallery.PROBLEMS)


def test_output_files(pmep, tmp_path):
    assert pmep("solve running_example --real --out found.json --plot found.png")[0] == 0
    assert len(Solutions.load(tmp_path / "found.json")) == 4
    assert (tmp_path / "found.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "warning"), [("curve", "fill a curve"), ("huge", "digits=16")])
def test_an_incomplete_answer(pmep, name, warning):
    status, output, errors = pmep(f"solve {name}.txt")
    assert status == 3 and output.startswith("0 solutions")
    assert errors.startswith("pmep: warning: ") and warning in errors


def test_a_failed_check(pmep, monkeypatch):
    monkeypatch.setattr(steps, "normal_rank", lambda resultant: 0)
    status, output, _ = pmep("crosscheck running_example")
    assert status == 1 and "FIRST DIFFERENCE: normal rank" in output


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("solve missing.txt", "no such file"),
        ("solve .", "directory"),
        ("solve bad.txt", "bad.txt: line 1"),
        ("solve flutter --digits 0", "digits"),
        ("solve flutter --digits many", "--digits"),
        ("solve flutter --seed -1", "seed"),
        ("solve flutter --exact --digits 20", "--exact"),
        ("solve flutter --out found.xlsx", "must end in"),
        ("solve flutter --out nowhere/found.csv", "folder"),
        ("solve flutter --plot figure.doc", "figure"),
        ("solve flutter --max-memory 10", "GiB"),
        ("solve leaky_waves --exact", "exact solve"),
        ("verify fermat", "no script 'fermat'"),
    ],
)
def test_bad_input_gets_one_line(pmep, line, cause):
    status, output, errors = pmep(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("pmep: error: ") and cause in errors
