"""One mechanism to train, cross-validate, store and run every per-epoch classifier."""

from sleepbench.methods._learning.model import Model, check_coverage, shipped
from sleepbench.methods._learning.training import (
    Night,
    Recipe,
    cross_validate,
    fit,
    leave_sites_out,
)

__all__ = [
    "Model",
    "Night",
    "Recipe",
    "check_coverage",
    "cross_validate",
    "fit",
    "leave_sites_out",
    "shipped",
]
