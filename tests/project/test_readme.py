from collections import Counter

from bookbuild import ROOT, notebooks
from bookbuild.scorecard import gather


def test_the_readme_counts_the_chapters_verdicts():
    verdicts = Counter(row.verdict for row in gather(notebooks()))
    sentence = (
        f"Of {verdicts.total()} published numbers, {verdicts['reproduced']} are reproduced, "
        f"{verdicts['calibrated']} match after calibration, {verdicts['differs']} differ and "
        f"{verdicts['not checkable']} cannot be checked."
    )
    assert sentence in " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
