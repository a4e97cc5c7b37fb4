"""Tools that turn the notebooks into a site. Readers of the book never import these."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "_build" / "html"


def notebooks() -> list[Path]:
    return sorted((ROOT / "book").glob("*.ipynb"))
