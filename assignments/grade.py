"""Mark a folder of submissions, laid out as <student>/<assignment>.ipynb. This runs their code."""

import argparse
import csv
import json
import sys
from pathlib import Path

import nbformat
from joblib import Parallel, delayed

from assignments.autograde import Result, autograde, coded_questions
from assignments.release import COURSE_FORMAT, grade_id

COLUMNS = ["student", "assignment", "status", "coded", "coded_out_of", "written", "written_out_of"]


def as_text(name: str) -> str:
    """Keep a spreadsheet from reading a name as a formula or a number."""
    return name if name[:1].isalpha() else f"'{name}"


def feedback(assignment: str, result: Result, points: dict[str, float]) -> str:
    lines = [f"{assignment}: {result.status}", ""]
    for number, (name, worth) in enumerate(points.items(), start=1):
        mark = f"{number}. {name}: {result.marks.get(name, 0):g} of {worth:g}"
        lines.append(f"{mark}  {result.remarks.get(name, '')}".rstrip())
    return "\n".join([*lines, "", "Your written answer, to be marked by hand:", result.written, ""])


def grade(course: Path, submissions: Path, out: Path, cell_seconds: int = 60) -> None:
    if not (course / "course.json").is_file():
        raise ValueError(f"{course} is not a course. Make one with: python run.py assign --seed N")
    if json.loads((course / "course.json").read_text())["format"] > COURSE_FORMAT:
        raise ValueError(f"{course} was made by a newer version of the book.")
    if out.exists():
        raise ValueError(
            f"{out} exists, and may hold marks that you entered. Choose another --out."
        )
    if cell_seconds < 1:
        raise ValueError(f"--cell-seconds must be at least 1, but is {cell_seconds}.")
    students = sorted(p for p in submissions.iterdir() if p.is_dir() and not p.name.startswith("."))
    sources = {
        path.stem: nbformat.read(path, 4) for path in sorted(course.glob("source/*/*.ipynb"))
    }
    due = [name for name in sources if any((s / f"{name}.ipynb").exists() for s in students)]
    if not due:
        raise ValueError(
            f"{submissions} has no <student>/<name>.ipynb with a name from {list(sources)}."
        )
    jobs = {student / f"{name}.ipynb": name for student in students for name in due}
    for path in sorted({*submissions.glob("*"), *submissions.glob("*/*")} - {*jobs, *students}):
        if not path.name.startswith("."):
            print(f"Not marked, as it is not named for an assignment: {path}")

    results = Parallel(-1, prefer="threads", return_as="generator")(
        delayed(autograde)(course, name, path, cell_seconds) for path, name in jobs.items()
    )
    out.mkdir(parents=True)
    with (out / "marks.csv").open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        table = csv.writer(file)
        table.writerow(COLUMNS)
        for done, ((path, name), result) in enumerate(zip(jobs.items(), results, strict=True), 1):
            student, source = path.parent.name, sources[name]
            points = {
                q: cell.metadata.nbgrader.points for q, cell in coded_questions(source).items()
            }
            written = sum(
                c.metadata.nbgrader.points for c in source.cells if grade_id(c) == "written"
            )
            marks = [f"{sum(result.marks.values()):g}", f"{sum(points.values()):g}", "", written]
            table.writerow([as_text(student), name, result.status, *marks])
            note = out / "feedback" / student / f"{name}.txt"
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(feedback(name, result, points), encoding="utf-8", errors="replace")
            print(f"{done} of {len(jobs)}: {student!r}, {name}: {result.status}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python run.py grade", description=__doc__)
    parser.add_argument("submissions", type=Path)
    parser.add_argument("--course", type=Path, default=Path("course"), help="made by assign")
    parser.add_argument("--out", type=Path, help="a new folder; by default marks, in the course")
    parser.add_argument("--cell-seconds", type=int, default=60, help="the time limit for one cell")
    options = parser.parse_args()
    out = options.out or options.course / "marks"
    try:
        grade(options.course, options.submissions, out, options.cell_seconds)
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    print(f"The marks are in {out / 'marks.csv'}, with feedback beside them.")


if __name__ == "__main__":
    main()
