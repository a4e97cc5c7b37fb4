"""Tools that turn the notebooks into a site. Readers of the book never import these."""

import os
from pathlib import Path

# Progress bars come and go with the machine's speed, and would spoil the notebooks' outputs.
os.environ["TQDM_DISABLE"] = "1"

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "_build" / "html"


def notebooks() -> list[Path]:
    return sorted((ROOT / "book").glob("*.ipynb"))
