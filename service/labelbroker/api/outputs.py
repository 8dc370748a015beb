"""The answers that routes give. They document the API; tests hold the routes to them."""

from __future__ import annotations

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from labelbroker.broker.queries import Status
from labelbroker.broker.settings import (
    FeatureSettings,
    LabelSettings,
    PartitionSettings,
    TheorySettings,
)
from labelbroker.broker.state import Outcome
from labelbroker.learning import EstimatorName

Item = TypeVar("Item")
DecisionName = Literal["accept", "reject", "reuse", "collect", "skip", "defer"]
Features = list[float] | dict[str, float | str]


class Problem(BaseModel):
    """RFC 9457. Some problems add a field, such as `minimum_budget` or `query_id`."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Conflict"])
    status: int = Field(examples=[409])
    code: str = Field(description="Stable; branch on this.", examples=["label_conflict"])
    detail: str = Field(examples=["Query 5f0c2a9e-1 already has the label 3.2."])


class Health(BaseModel):
    status: Literal["ok"]


class Notice(BaseModel):
    code: str = Field(examples=["drift"])
    message: str


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


class SessionProgress(BaseModel):
    """The part of a session that an annotator token sees."""

    id: str = Field(examples=["5f0c2a9e41d7b388"])
    name: str | None
    label: LabelSettings | None
    state: Literal["collecting", "sampling", "waiting", "complete"] = Field(examples=["sampling"])
    next: Literal["send_points", "start", "send_labels", "get_model"]
    stage: str | None = Field(examples=["pilot"])
    budget: int = Field(examples=[1000])
    labels: int = Field(examples=[12])
    pending: int = Field(examples=[3])
    skipped: int


class Session(SessionProgress):
    outcome: Outcome | None = Field(description="Why the session is complete.")
    points_seen: int = Field(examples=[5230])
    points_skipped: int
    points_needed: int = Field(description="About how many more, in all.", examples=[49250])
    warnings: list[Notice]
    created_at: str
    features: int | list[FeatureSettings] | None
    strategy: Literal["adaptive", "stratified", "uniform"]
    source: Literal["stream", "pool"]
    intercept: bool
    delta: float = Field(examples=[0.05])
    seed: int
    warmup: int | None = Field(examples=[1000])
    points_per_label: float | None = Field(examples=[50])
    partition: PartitionSettings | None
    theory: TheorySettings | None
    target_error: float | None
    proxy: bool
    metadata: dict[str, str] | None
    webhook: str | None


class StageProgress(BaseModel):
    labels: int
    estimated_excess_loss: float | None
    relative_error: float | None


class Stage(BaseModel):
    name: str = Field(examples=["pilot"])
    quota: int
    labels: int
    points_seen: int
    completed_at: str | None
    progress: StageProgress | None = Field(description="The model's error when the stage ended.")
    details: dict[str, Any]


class Column(BaseModel):
    model_config = ConfigDict(extra="allow")

    name: str
    role: str = Field(examples=["category"])
    reason: str


class Inference(BaseModel):
    rows: int
    features: list[FeatureSettings]
    columns: list[Column]
    warnings: list[Notice]


class Decision(BaseModel):
    index: int
    id: str | None = None
    decision: DecisionName
    stage: str | None = Field(examples=["pilot"])
    probability: float | None = Field(examples=[0.08])
    scale: float | None = Field(description="The factor that multiplies x and y.", examples=[0.5])
    query_id: str | None = None
    reason: str | None = Field(default=None, description="Why the point was skipped.")


class Decisions(BaseModel):
    consumed: int = Field(description="The points from this index on were deferred.")
    counts: dict[DecisionName, int] = Field(examples=[{"accept": 1, "reject": 1}])
    decisions: list[Decision]
    warnings: list[Notice]
    inferred: Inference | None = Field(
        default=None, description="Where this table named the features."
    )
    session: Session


class Lease(BaseModel):
    annotator: str
    expires_at: str


class EarlierLabel(BaseModel):
    value: float
    annotator: str | None
    answered_at: str


class Query(BaseModel):
    id: str = Field(examples=["5f0c2a9e-1"])
    point_id: str | None = Field(examples=["a7"])
    position: int = Field(description="The point's place, from 0, among those consumed.")
    x: Features = Field(
        description="By feature name; a list where `features` is a count.",
        examples=[{"carat": 0.4, "depth": 60.1}],
    )
    data: Any
    status: Status
    stage: str
    probability: float
    scale: float
    value: float | None
    annotator: str | None
    answered_at: str | None
    skip_reason: str | None
    lease: Lease | None
    history: list[EarlierLabel] = Field(description="Labels that were corrected, oldest first.")


class ChangedQuery(BaseModel):
    query: Query
    session: Session | SessionProgress


class Recorded(BaseModel):
    recorded: int = Field(description="New labels; a repeat of the same value does not count.")
    skipped: int
    session: Session | SessionProgress


class Claim(BaseModel):
    items: list[Query]
    reason: (
        Literal["held_by_others", "needs_points", "needs_start", "planning", "complete"] | None
    ) = Field(description="Why `items` is empty.")
    detail: str | None
    session: Session | SessionProgress


class AnnotatorTally(BaseModel):
    annotator: str | None
    labels: int
    skipped: int
    holding: int


class Token(BaseModel):
    id: str
    annotator: str | None
    created_at: str


class IssuedToken(Token):
    token: str | None = Field(description="Shown once. An idempotent repeat gives null.")


class Suspect(BaseModel):
    query_id: str
    point_id: str | None
    x: Features
    data: Any
    value: float
    annotator: str | None
    expected: float | None
    score: float | None
    reason: str


class Model(BaseModel):
    final: bool
    estimator: EstimatorName
    labels: int = Field(examples=[1000])
    names: list[str] = Field(examples=[["intercept", "carat"]])
    coefficients: list[float | None] = Field(examples=[[-2256.4, 7756.4]])
    estimable: list[bool] = Field(
        description="False where the labels do not pin the coefficient down.",
        examples=[[True, True]],
    )
    standard_errors: list[float | None] | None = Field(examples=[[51.0, 80.2]])
    intervals: list[tuple[float, float] | None] | None = Field(
        examples=[[[-2356.4, -2156.4], [7599.2, 7913.6]]]
    )
    confidence: float = Field(examples=[0.95])
    residual_variance: float | None
    estimated_excess_loss: float | None = Field(
        description="The mean squared gap between these predictions and the best line's."
    )
    relative_error: float | None = Field(
        description="The excess loss over the residual variance: what `target_error` bounds."
    )
    estimated_gain: float | None = Field(
        description="Random labeling's excess loss over this model's. At or below 1, none."
    )
    labels_saved: int | None = Field(
        description="The extra labels that random labeling would take."
    )
    labels_needed: int | None = Field(description="The total expected to reach `target_error`.")
    suspects: list[Suspect] = Field(description="Labels worth a second look, the oddest first.")
    warnings: list[Notice]


class Forecast(BaseModel):
    target_error: float
    relative_error: float | None
    labels: int
    labels_needed: int | None = Field(description="In total, those so far included.")
    within_budget: bool | None


class SkippedPoint(BaseModel):
    index: int
    reason: str


class Predictions(BaseModel):
    predictions: list[float | None] = Field(description="Null for a skipped point.")
    intervals: list[tuple[float, float] | None] | None = Field(
        description="For the best line's value at each point, not for a single label."
    )
    confidence: float
    estimator: EstimatorName
    ids: list[str | None] | None
    skipped: list[SkippedPoint]
    warnings: list[Notice]


class ExportedLabel(BaseModel):
    query_id: str
    point_id: str | None
    x: Features
    data: Any
    label: float
    annotator: str | None
    stage: str
    probability: float
    scale: float
    weight: float = Field(description="Weighted least squares with it gives the `weighted` model.")
