"""How one key's weights are distributed, where the collection has bands."""

from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from tercet_core import estimation
from tercet_core.estimation.distribution import MAX_QUANTILES
from tercet_server.api import figures, queries
from tercet_server.api.analyses import analysis_router
from tercet_server.api.responses import json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results import documents, notes
from tercet_server.results.selection import position_of

router = analysis_router()


class DistributionQuery(queries.OneKeyQuery):
    quantile: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.1, 0.25, 0.5, 0.75, 0.9],
        max_length=MAX_QUANTILES,
        description="0.5 is the median; may be repeated",
    )


class Band(BaseModel):
    """`above` is the share of holders whose weight is above a random point of the band."""

    low: float
    high: float
    above: figures.Mean


class Quantile(figures.Mean):
    quantile: float


class Distribution(figures.Heading):
    key: str
    banded_reports: int
    bands: list[Band]
    quantiles: list[Quantile]


@router.get("/distribution", response_model=Distribution)
def get_distribution(
    request: Request, id: str, query: Annotated[DistributionQuery, Query()]
) -> Response:
    with open_scope(request, id, query) as scope:
        position = position_of(scope.snapshot.keys, query.name)
        parts = scope.parts(range(position, position + 1))
        found = estimation.estimate_distribution(
            scope.terms, parts, query.quantile, query.confidence, scope.key_count
        )
        head = documents.heading(
            scope,
            query.confidence,
            estimation.KEPT_PAIRS if notes.caps_in(scope) else estimation.ALL_PAIRS,
            notes.on_kept_weights(scope),
            notes.on_pooling(scope),
            notes.on_filling(scope),
            notes.on_counting(scope),
            notes.on_bands(scope, found.reports),
        )
    edges = np.array(found.edges)
    bands = {"low": edges[:-1], "high": edges[1:], "above": found.above}
    quantiles = {"quantile": np.array(query.quantile), **vars(found.quantiles)}
    head |= {
        "key": query.name,
        "banded_reports": found.reports,
        "bands": documents.records(bands, np.arange(edges.size - 1)),
        "quantiles": documents.records(quantiles, np.arange(len(query.quantile))),
    }
    return json_response(head)
