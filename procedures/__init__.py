"""Candidate management procedures."""

from procedures.areas import AreaSplit
from procedures.closures import AlternatingClosure, PermanentClosure, TriggeredClosure
from procedures.data_limited import AverageCatch, IndexSlope, IndexSteps, IndexTarget, NOverM, Rfb
from procedures.forecast import Forecast, Forecasting
from procedures.general import (
    ConstantCatch,
    ConstantF,
    IndexBased,
    IndexRule,
    RampedF,
    standing_tac,
)
from procedures.ices import Escapement, IcesRule
from procedures.omp08 import OMP08
from procedures.omp13 import InterimOMP13
from procedures.penguin_rule import OMP08Penguin20, OMP08Penguin70, PenguinRule
from procedures.production import FortyTen, SurplusProduction, fit_schaefer
from procedures.protection import Protection, UsualFishing
from procedures.shapes import hockey_stick, limit_change, log_slope, recent_mean

__all__ = [
    "OMP08",
    "AlternatingClosure",
    "AreaSplit",
    "AverageCatch",
    "ConstantCatch",
    "ConstantF",
    "Escapement",
    "Forecast",
    "Forecasting",
    "FortyTen",
    "IcesRule",
    "IndexBased",
    "IndexRule",
    "IndexSlope",
    "IndexSteps",
    "IndexTarget",
    "InterimOMP13",
    "NOverM",
    "OMP08Penguin20",
    "OMP08Penguin70",
    "PenguinRule",
    "PermanentClosure",
    "Protection",
    "RampedF",
    "Rfb",
    "SurplusProduction",
    "TriggeredClosure",
    "UsualFishing",
    "fit_schaefer",
    "hockey_stick",
    "limit_change",
    "log_slope",
    "recent_mean",
    "standing_tac",
]
