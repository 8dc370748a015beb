"""Users' bodies and files into columns, columns into the design matrix, and sheets out.

`read_points` parses an `Upload` into a `Batch`; a `Schema` learns its levels, encodes it as raw
rows and expands those into the design matrix. Whatever the bytes, the only error is `TableError`.
"""

from .anchors import blind_data, blind_features
from .batch import Batch
from .feature_proposal import Inference, InferredColumn, infer_features
from .labels import SheetLabel, read_labels
from .numerals import parse_number
from .reading import read_column, read_points
from .schema import Feature, Schema
from .values import LARGEST_VALUE, Limits, Notice, ReadOptions, TableError, TooLarge, Upload
from .words import same_name
from .writing import write_sheet

__all__ = [
    "LARGEST_VALUE",
    "Batch",
    "Feature",
    "Inference",
    "InferredColumn",
    "Limits",
    "Notice",
    "ReadOptions",
    "Schema",
    "SheetLabel",
    "TableError",
    "TooLarge",
    "Upload",
    "blind_data",
    "blind_features",
    "infer_features",
    "parse_number",
    "read_column",
    "read_labels",
    "read_points",
    "same_name",
    "write_sheet",
]
