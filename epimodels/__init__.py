"""Models, methods and data of the book *Rebuilding Epidemic Models*.

The names listed here and in `epimodels.teaching` are the public interface.
"""

from epimodels.counts import clean_cases
from epimodels.data.datasets import load_dataset, sample_file
from epimodels.data.reader import CaseFileError
from epimodels.data.reader.read import read_cases
from epimodels.inference.count_likelihood import CountLikelihood
from epimodels.inference.demczs import sample_demczs
from epimodels.inference.ensemble import sample_emcee
from epimodels.inference.forecast import forecast
from epimodels.inference.grid_search import grid_search
from epimodels.inference.particle_filter import StateSpaceModel, particle_filter
from epimodels.inference.posterior import Posterior
from epimodels.inference.renewal import estimate_rt, serial_interval
from epimodels.inference.sampling_design import latin_hypercube
from epimodels.models.age_population import AgePopulation
from epimodels.models.age_structured import AgeStructuredSEIR
from epimodels.models.isolation_seir import IsolationSEIR
from epimodels.models.random_walk_sir import RandomWalkSIR
from epimodels.models.sir import SIR
from epimodels.models.superspreading import Superspreading

__all__ = [
    "AgePopulation",
    "AgeStructuredSEIR",
    "CaseFileError",
    "CountLikelihood",
    "IsolationSEIR",
    "Posterior",
    "RandomWalkSIR",
    "SIR",
    "StateSpaceModel",
    "Superspreading",
    "clean_cases",
    "estimate_rt",
    "forecast",
    "grid_search",
    "latin_hypercube",
    "load_dataset",
    "particle_filter",
    "read_cases",
    "sample_demczs",
    "sample_emcee",
    "sample_file",
    "serial_interval",
]
