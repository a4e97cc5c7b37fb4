import re

import nbformat
import pytest

from bookbuild import notebooks
from bookbuild.downloads import standalone, ways_in

REPOSITORY = "https://github.com/OWNER/NAME.git"


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_download_has_the_same_code_and_needs_no_other_page(path):
    chapter = nbformat.read(path, 4)
    alone = standalone(chapter, "")
    nbformat.validate(alone)
    assert [c for c in alone.cells if c.cell_type == "code"] == [
        c for c in chapter.cells if c.cell_type == "code"
    ]
    prose = "\n".join(cell.source for cell in alone.cells if cell.cell_type == "markdown")
    assert not re.search(r"<data|<cite|<!--|\]\((?!http)", prose)


def test_the_repository_setting_turns_on_colab_and_binder():
    assert "http" not in ways_in("01-sir", "")
    links = ways_in("01-sir", REPOSITORY)
    assert "github/OWNER/NAME/blob/gh-pages/notebooks/01-sir.ipynb" in links
    assert "gh/OWNER/NAME/HEAD?urlpath=lab/tree/book/01-sir.ipynb" in links
    install = standalone(nbformat.read(notebooks()[0], 4), REPOSITORY).cells[1]
    assert install.source.endswith("git+https://github.com/OWNER/NAME")
    with pytest.raises(ValueError, match="repository.url"):
        ways_in("01-sir", "OWNER/NAME")
