"""One mechanism to train, cross-validate, store and run every per-epoch classifier."""

from sleepbench._methods.learning.model import Model, shipped
from sleepbench._methods.learning.training import Night, Recipe, cross_validate, fit

__all__ = ["Model", "Night", "Recipe", "cross_validate", "fit", "shipped"]
