"""The statistics: arrays in, values out. No database, HTTP or clock.

`plan` opens a stage, `decide` (a stream) or the plan's draw (a pool) picks its points, and `fit`
makes the model. `simulation` runs that loop in memory.
"""

from .estimates import FEWEST_LABELS, Estimate, estimate
from .estimators import fit
from .families import FAMILIES, Family
from .planning import assess, plan
from .pool import spares
from .preview import Assumption, Grounds, Outlook, outlook
from .strategies import default_estimator, load_rule, minimum_budget
from .stream import Decisions, coins, decide, default_warmup, sample_cutoff
from .targets import forecast, relative_error
from .values import (
    KNOWN,
    Bools,
    Chances,
    Draw,
    EstimatorName,
    FamilyName,
    Floats,
    Hint,
    History,
    Ints,
    Labels,
    Model,
    NotEnoughLabels,
    Notice,
    Partition,
    Plan,
    Points,
    Predictor,
    Progress,
    Rows,
    Rule,
    Scope,
    Settings,
    Source,
    Stage,
    StrategyName,
    Suspect,
    Theory,
    UnusablePoints,
)
from .weighting import weights

__all__ = [
    "FAMILIES",
    "FEWEST_LABELS",
    "KNOWN",
    "Assumption",
    "Bools",
    "Chances",
    "Decisions",
    "Draw",
    "Estimate",
    "EstimatorName",
    "Family",
    "FamilyName",
    "Floats",
    "Grounds",
    "Hint",
    "History",
    "Ints",
    "Labels",
    "Model",
    "NotEnoughLabels",
    "Notice",
    "Outlook",
    "Partition",
    "Plan",
    "Points",
    "Predictor",
    "Progress",
    "Rows",
    "Rule",
    "Scope",
    "Settings",
    "Source",
    "Stage",
    "StrategyName",
    "Suspect",
    "Theory",
    "UnusablePoints",
    "assess",
    "coins",
    "decide",
    "default_estimator",
    "default_warmup",
    "estimate",
    "fit",
    "forecast",
    "load_rule",
    "minimum_budget",
    "outlook",
    "plan",
    "relative_error",
    "sample_cutoff",
    "spares",
    "weights",
]
