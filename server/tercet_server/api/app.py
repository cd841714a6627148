"""Assembles one worker's application."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import NoReturn

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from tercet_server.api.middleware.cors import ParticipantCors
from tercet_server.api.middleware.deadline import Deadline
from tercet_server.api.middleware.headers import StandardHeaders
from tercet_server.api.middleware.load import LoadShedding
from tercet_server.api.middleware.outcome import Outcome
from tercet_server.api.middleware.proxies import ForwardedAddress
from tercet_server.api.middleware.query import QueryCheck
from tercet_server.api.middleware.screening import Screening
from tercet_server.api.responses import PROBLEMS, invalid_field
from tercet_server.api.routes import (
    activity,
    analysis,
    budget,
    changes,
    check_ins,
    collections,
    compare,
    definitions,
    distribution,
    health,
    pages,
    planning,
    questions,
    reports,
    specs,
    stored,
    table,
    tokens,
)
from tercet_server.api.routing import RouteTable
from tercet_server.jobs import running
from tercet_server.readiness import Readiness
from tercet_server.services import Clock, Services, system_clock
from tercet_server.settings import Settings, load_settings, split_list

ROUTERS = [
    specs.router,
    collections.router,
    definitions.router,
    analysis.router,
    activity.router,
    compare.router,
    distribution.router,
    questions.router,
    table.router,
    changes.router,
    stored.router,
    planning.router,
    budget.router,
    tokens.router,
    health.router,
    pages.router,
]


def create_app(
    settings: Settings | None = None,
    clock: Clock = system_clock,
    on_stop: Callable[[], None] = lambda: None,
) -> FastAPI:
    """The application for a database that is already migrated.

    `on_stop` is called once the last request has ended, before anything is closed.
    """
    settings = settings or load_settings()
    services = Services(settings, clock)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with running(services.jobs):
            yield
            on_stop()
        await services.intake.close()
        services.database.close()

    app = FastAPI(
        title="Tercet",
        summary="Collects (key, weight) data under local differential privacy.",
        version=version("tercet"),
        lifespan=lifespan,
        # "." is wherever the document was fetched from, which is right under any prefix.
        servers=[{"url": settings.path_prefix or "."}],
        # FastAPI's own pages load their scripts from other hosts.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Traces would record when each participant came, and logs would quote their input.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _pass_on, RequestValidationError: _pass_on},
    )
    app.state.services = services
    app.state.readiness = Readiness(services.database, services.intake.failure)
    app.state.routes = RouteTable(app)
    # Routes are tried in order, and an included router adds a layer, so the busiest go first.
    app.router.routes[:0] = [*reports.router.routes, *check_ins.router.routes]
    for router in ROUTERS:
        app.include_router(router, responses=PROBLEMS)
    # Innermost first. CORS lies outside so that a browser can read refusals too.
    app.add_middleware(Deadline)
    app.add_middleware(QueryCheck, app.state.routes)
    app.add_middleware(LoadShedding, settings.max_requests)
    app.add_middleware(Screening, split_list(settings.cors_origins))
    app.add_middleware(Outcome, services.metrics, services.refusals)
    app.add_middleware(ParticipantCors, split_list(settings.cors_origins))
    app.add_middleware(StandardHeaders, clock, settings.path_prefix)
    if proxies := split_list(settings.trusted_proxies):
        app.add_middleware(ForwardedAddress, proxies)
    return app


async def _pass_on(request: Request, error: Exception) -> NoReturn:
    """Leave every failure to `Outcome`, so that all are answered and counted alike."""
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        raise invalid_field(first, first["loc"][1:])
    if isinstance(error, HTTPException) and error.status_code == 405:
        # The router names only the methods of the first route at this path.
        error.headers = {"Allow": request.app.state.routes.allow_header(request.scope["path"])}
    raise error
