"""What helps to set up a collection: the mechanisms and the planner."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tercet_core import ParameterError, limits
from tercet_core.mechanisms import describe_mechanisms
from tercet_core.planner import Plan, plan
from tercet_core.planner.detection import LEAST_CHANGE, ChangePlan, plan_change
from tercet_core.planner.questions import QuestionPlan, plan_questions
from tercet_core.specs.bands import with_smallest
from tercet_core.specs.questions import DEFAULT_SHARE, MOST_SHARE
from tercet_core.specs.rounds import Period
from tercet_server.api import figures
from tercet_server.api.access import AnyAnalyst
from tercet_server.api.analyses import AnalysisRoute
from tercet_server.api.requests import Cap, Epsilon, MaxPairs, Participants, StrictQuery
from tercet_server.api.responses import json_response

router = APIRouter(tags=["planning"], route_class=AnalysisRoute)


class PlanQuery(StrictQuery):
    """Give two of `epsilon`, `participants` and `frequency_error`."""

    keys: int = Field(ge=1, le=limits.MAX_KEYS)
    max_pairs: Cap = None
    epsilon: Epsilon | None = None
    participants: Participants | None = None
    frequency_error: float | None = Field(None, gt=0, le=1)
    open: bool = False
    typical_pairs: MaxPairs | None = None
    pairs_each: MaxPairs | None = Field(None, description="If everyone holds exactly so many")
    leading_frequency: float | None = Field(None, gt=0, le=1)
    weights: bool = True
    bands: Literal["log", "linear"] | None = Field(None, description="Needs low and high")
    smallest_amount: float | None = None
    low: float | None = None
    high: float | None = None
    change: float | None = Field(None, ge=LEAST_CHANGE, le=1, description="0.05 is 5 points")
    questions: int | None = Field(None, ge=1, le=limits.MAX_QUESTIONS, description="How many")
    question_share: float = Field(DEFAULT_SHARE, gt=0, le=MOST_SHARE)
    period: Period = Field("week", description="For what is said of `change` and `questions`")


@dataclass(frozen=True)
class PlanWithExtras(Plan):
    change: ChangePlan | None = None
    """Only where it was asked for, as is the next."""
    questions: QuestionPlan | None = None


@router.get("/v1/mechanisms", response_model=figures.Mechanisms)
def list_mechanisms() -> Response:
    return json_response({"mechanisms": describe_mechanisms()})


@router.get("/v1/plan", response_model=PlanWithExtras)
def get_plan(_: AnyAnalyst, query: Annotated[PlanQuery, Query()]) -> Response:
    """Each mechanism's expected error, or the participants or epsilon that a wanted one needs."""
    weight_range = None
    if query.low is not None and query.high is not None:
        weight_range = query.low, query.high
    elif query.low is not None or query.high is not None:
        raise ParameterError("give both low and high, the ends of the range")
    bands = query.bands
    plan_at = partial(
        plan,
        query.keys,
        max_pairs=query.max_pairs,
        open=query.open,
        typical_pairs=query.typical_pairs,
        pairs_each=query.pairs_each,
        leading_frequency=query.leading_frequency,
        weights=query.weights,
        bands=with_smallest(bands, query.smallest_amount, weight_range) if weight_range else bands,
        weight_range=weight_range,
    )
    found = plan_at(
        epsilon=query.epsilon,
        participants=query.participants,
        frequency_error=query.frequency_error,
    )
    document = dict(vars(found))
    if query.change is not None:
        document["change"] = plan_change(
            query.change, found, plan_at, query.keys, weights=query.weights, period=query.period
        )
    if query.questions is not None:
        document["questions"] = plan_questions(
            query.questions,
            found,
            query.keys,
            share=query.question_share,
            difference=query.change,
            weights=query.weights,
            period=query.period,
        )
    return json_response(document)
