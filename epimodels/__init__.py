"""Models, methods and data of the book *Rebuilding Epidemic Models*.

The names listed here and in `epimodels.teaching` are the public interface.
"""

from epimodels.counts import clean_cases
from epimodels.data.datasets import load_dataset
from epimodels.inference.renewal import estimate_rt, serial_interval
from epimodels.models.sir import SIR
from epimodels.models.superspreading import Superspreading

__all__ = [
    "SIR",
    "Superspreading",
    "clean_cases",
    "estimate_rt",
    "load_dataset",
    "serial_interval",
]
