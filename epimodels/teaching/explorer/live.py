"""The explorer under a live kernel: ipywidgets, and a Matplotlib picture."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from io import BytesIO
from typing import Any

import ipywidgets as widgets
import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epimodels.teaching.explorer.scene import Band, Level, Line, Panel, Scene, Slider, View
from epimodels.teaching.style import COLOURS, STYLE


class LiveExplorer(widgets.VBox):
    """Observers and an Image, since `interact` and `Output` can stall a headless kernel."""

    def __init__(self, view: View, sliders: Mapping[str, Slider]) -> None:
        self.view, self.sliders = view, sliders
        self.controls = {
            name: widgets.SelectionSlider(
                options=list(zip(slider.texts, slider.values, strict=True)),
                value=slider.start,
                description=slider.label,
                continuous_update=False,
                style={"description_width": "18em"},
                layout={"width": "42em", "max_width": "95%"},
            )
            for name, slider in sliders.items()
        }
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "width": "800px"})
        self.readout = widgets.HTML()
        self.reset_button = widgets.Button(description="Reset")
        super().__init__([*self.controls.values(), self.reset_button, self.picture, self.readout])
        self.redraw()
        self.reset_button.on_click(self.reset)
        for control in self.controls.values():
            control.observe(self.redraw, "value")

    def reset(self, _: Any = None) -> None:
        for name, control in self.controls.items():
            control.value = self.sliders[name].start

    def redraw(self, _: Any = None) -> None:
        try:
            scene = self.view(**{name: control.value for name, control in self.controls.items()})
        except Exception as error:
            # JupyterLab hides a callback's traceback in its log, which would leave a stale plot.
            self.readout.value = f"<b>The plot was not redrawn:</b> {escape(str(error))}"
            raise
        self.summary = [f"{label}: {text}" for label, text in scene.readout.items()]
        self.picture.value = draw(scene)
        self.readout.value = "<br>".join(map(escape, self.summary))

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        # The text is what nbval compares; the still is what a notebook shows before it is run.
        return super()._repr_mimebundle_(**kwargs) | {
            "text/plain": "\n".join(["Run this cell for its sliders.", *self.summary]),
            "image/png": b64encode(self.picture.value).decode(),
        }


def draw(scene: Scene) -> bytes:
    with mpl.rc_context(STYLE | {"figure.constrained_layout.use": False}):
        # Fixed margins, no minor ticks and light compression keep a redraw quick.
        width, single = max(8, 3.6 * len(scene.panels)), len(scene.panels) == 1
        figure = Figure(figsize=(width, 3.8))
        figure.subplots_adjust(0.95 / width, 0.14, 0.98, 0.9 if single else 0.8, wspace=0.4)
        for axes, panel in zip(
            figure.subplots(1, len(scene.panels), squeeze=False)[0], scene.panels, strict=True
        ):
            _draw_panel(axes, panel)
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5 if single else 1)
        png = BytesIO()
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    return png.getvalue()


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for mark in panel.marks:
        look: dict[str, Any] = {"color": COLOURS[mark.colour], "label": mark.label}
        if isinstance(mark, Band):
            axes.fill_between(mark.lower.index, mark.lower, mark.upper, alpha=0.22, **look)
        elif isinstance(mark, Level):
            axes.axhline(mark.y, linestyle=":", linewidth=1.2, **look)
        else:
            style = ("--" if mark.dashed else "-") if isinstance(mark, Line) else "."
            axes.plot(mark.y.index, mark.y.to_numpy(), style, **look)
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.minorticks_off()
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, ylim=panel.y_range)
