from collections import Counter

from bookbuild import ROOT
from bookbuild.scorecard import gather


def test_the_readme_counts_the_chapters_verdicts():
    verdicts = Counter(row.verdict for row in gather(sorted((ROOT / "book").glob("*.ipynb"))))
    sentence = (
        f"Of {verdicts.total()} published numbers, {verdicts['reproduced']} are reproduced, "
        f"{verdicts['calibrated']} match after calibration, {verdicts['differs']} differ and "
        f"{verdicts['not checkable']} cannot be checked."
    )
    assert sentence in " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
