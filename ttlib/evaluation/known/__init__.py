"""What is known about the future: covariates, holidays and recurring dates, and their effects."""

from ttlib.evaluation.known.columns import present, separate
from ttlib.evaluation.known.covariates import as_dataset
from ttlib.evaluation.known.days import check_holidays
from ttlib.evaluation.known.effects import Effects

__all__ = ["Effects", "as_dataset", "check_holidays", "present", "separate"]
