"""Users' bodies and files into columns, columns into the design matrix, and sheets out.

`read_points` parses an `Upload` into a `Batch`; a `Schema` learns its levels, encodes it as raw
rows and expands those into the design matrix. Whatever the bytes, the only error is `TableError`.
"""

from .batch import Batch
from .choices import NO_CHOICES, YES_OR_NO, Choices
from .date_column import mostly_dates
from .feature_proposal import Inference, InferredColumn, infer_features
from .features import GAP_LEVEL, Feature
from .focus import focus_places
from .gaps import costs_in_words, flagged_notice, loses_too_many
from .hints import Hint, unused_hint_notices
from .intake import Intake, infer_for, read_first, read_later
from .judging import HALF_EMPTY
from .labels import SheetLabel, read_labels
from .numerals import parse_number
from .reading import read_column, read_points
from .roles import (
    ColumnRole,
    column_roles,
    propose_roles,
    shown_data,
    shown_features,
    use_of,
    with_hints,
    with_label_renamed,
    with_roles,
)
from .schema import Schema
from .terms import Terms, groups_by
from .values import LARGEST_VALUE, Limits, Notice, ReadOptions, Role, TableError, TooLarge, Upload
from .words import same_name
from .writing import write_sheet

__all__ = [
    "GAP_LEVEL",
    "HALF_EMPTY",
    "LARGEST_VALUE",
    "NO_CHOICES",
    "YES_OR_NO",
    "Batch",
    "Choices",
    "ColumnRole",
    "Feature",
    "Hint",
    "Inference",
    "InferredColumn",
    "Intake",
    "Limits",
    "Notice",
    "ReadOptions",
    "Role",
    "Schema",
    "SheetLabel",
    "TableError",
    "Terms",
    "TooLarge",
    "Upload",
    "column_roles",
    "costs_in_words",
    "flagged_notice",
    "focus_places",
    "groups_by",
    "infer_features",
    "infer_for",
    "loses_too_many",
    "mostly_dates",
    "parse_number",
    "propose_roles",
    "read_column",
    "read_first",
    "read_labels",
    "read_later",
    "read_points",
    "same_name",
    "shown_data",
    "shown_features",
    "unused_hint_notices",
    "use_of",
    "with_hints",
    "with_label_renamed",
    "with_roles",
    "write_sheet",
]
