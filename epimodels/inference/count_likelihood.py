"""The released address of the age model's likelihood, kept for code and pickles that name it."""

from epimodels.models.age_likelihood import CountLikelihood

__all__ = ["CountLikelihood"]
