"""A button for choosing a file on the reader's own computer."""

from io import BytesIO
from typing import Any

import ipywidgets as widgets

from epimodels.teaching.site import site_folder


class Upload(widgets.FileUpload):
    """An upload button. It needs a live kernel, and suits files of a few megabytes."""

    def __init__(self) -> None:
        super().__init__(accept=".csv,.tsv,.txt,.xlsx", multiple=False)

    @property
    def file(self) -> BytesIO | None:
        """The chosen file, ready for `read_cases`, or None."""
        return BytesIO(self.value[0]["content"]) if self.value else None

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        text = {"text/plain": "An upload button shows here when you run the notebook."}
        return text if site_folder() else super()._repr_mimebundle_(**kwargs) | text
