"""The one call that a chapter makes."""

from IPython.display import HTML, display

from epimodels.teaching.explorer.live import LiveExplorer
from epimodels.teaching.explorer.scene import Slider, View
from epimodels.teaching.explorer.static import static_html
from epimodels.teaching.site import site_folder


def explore(view: View, **sliders: Slider) -> None:
    """Show sliders that redraw the `Scene` returned by `view`, which takes their values by name.

    Under a live kernel each move calls `view`. For the built site it is called beforehand on
    every combination of the sliders' values: at most 2,000, and under 1 MB of data.
    """
    if not sliders:
        raise ValueError("An explorer needs at least one slider.")
    display(HTML(static_html(view, sliders)) if site_folder() else LiveExplorer(view, sliders))
