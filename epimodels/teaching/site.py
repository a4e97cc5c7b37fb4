"""How a running chapter learns that it is being built into the site."""

import os
from pathlib import Path

SITE_VARIABLE = "EPIMODELS_SITE_FOLDER"


def site_folder() -> Path | None:
    """The folder of the site under construction, or None under a reader's own kernel."""
    folder = os.environ.get(SITE_VARIABLE)
    return Path(folder) if folder else None
