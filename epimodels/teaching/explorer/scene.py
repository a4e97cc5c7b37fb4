"""What an explorer shows, described apart from how it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epimodels._checks import check_choice
from epimodels.teaching.style import COLOURS


@dataclass(frozen=True)
class Slider:
    """A label, the values on offer, the value to start at, and a format such as ``"{:.0%}"``."""

    label: str
    values: Any
    start: Any
    format: str = "{:g}"

    def __post_init__(self) -> None:
        # Rounding turns np.arange's 0.30000000000000004 back into the 0.3 that was meant.
        values = [v.item() if isinstance(v, np.generic) else v for v in self.values]
        values = [round(v, 12) if isinstance(v, float) else v for v in values]
        object.__setattr__(self, "values", values)
        if isinstance(self.start, float):
            object.__setattr__(self, "start", round(float(self.start), 12))
        if len(values) < 2 or len(set(self.texts)) < len(values):
            raise ValueError(f"'{self.label}' needs two or more distinct values, not {self.texts}.")
        if self.start not in values:
            raise ValueError(f"'{self.label}' starts at {self.start}, which is not among {values}.")

    @property
    def texts(self) -> list[str]:
        return [v if isinstance(v, str) else self.format.format(v) for v in self.values]


@dataclass(frozen=True)
class Line:
    """A labelled curve. The Series' index, numbers or dates, gives the x values."""

    y: pd.Series
    label: str
    colour: str = "blue"
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """Observations, drawn as dots."""

    y: pd.Series
    label: str
    colour: str = "grey"


@dataclass(frozen=True)
class Band:
    """A shaded range between two Series with the same index."""

    lower: pd.Series
    upper: pd.Series
    label: str
    colour: str = "blue"


@dataclass(frozen=True)
class Level:
    """A horizontal reference line."""

    y: float
    label: str
    colour: str = "ink"


Mark = Line | Points | Band | Level


@dataclass(frozen=True)
class Panel:
    """One plot. Fix `y_range`, or the axis will move along with the curves."""

    marks: Sequence[Mark]
    y_label: str
    x_label: str = ""
    y_range: tuple[float, float] | None = None
    log_y: bool = False
    log_x: bool = False

    def __post_init__(self) -> None:
        for mark in self.marks:
            check_choice(f"The colour of '{mark.label}'", mark.colour, COLOURS)
        if self.log_y and self.y_range and self.y_range[0] <= 0:
            raise ValueError(f"A log axis must start above 0, but y_range is {self.y_range}.")


@dataclass(frozen=True)
class Scene:
    """The panels, and a read-out of key numbers as ``{label: text}``."""

    panels: Sequence[Panel]
    readout: Mapping[str, str] = field(default_factory=dict)


View = Callable[..., Scene]
