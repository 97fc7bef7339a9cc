"""The application factory."""

from litestar import Litestar, Router
from litestar.datastructures import State
from litestar.exceptions import HTTPException

from preshake.api.docs import assets_router, openapi_config
from preshake.api.gate import Application
from preshake.api.pages import pages_router
from preshake.api.parameters import check_parameters
from preshake.api.problems import to_problem
from preshake.api.requests import ALWAYS, MAX_BODY_BYTES, Call
from preshake.api.routes import (
    assess,
    catalogue,
    console,
    events,
    health,
    plans,
    stations,
    stream,
    users,
    webhooks,
)
from preshake.api.service import Service
from preshake.api.settings import Settings


def create_app(settings: Settings) -> Litestar:
    service = Service(settings)
    topics = assess, events, stream, webhooks, catalogue, users, stations, plans
    v1 = Router(
        "/v1",
        route_handlers=[*(each.router for each in topics), console.router(settings.demo)],
        before_request=check_parameters,
        security=[{"key": []}],
    )
    return Application(
        [v1, health.router, health.metrics, assets_router(), pages_router(settings)],
        state=State({"service": service}),
        on_startup=[service.start],
        on_shutdown=[service.stop],
        request_class=Call,
        request_max_body_size=MAX_BODY_BYTES,
        response_headers=ALWAYS,
        exception_handlers={Exception: to_problem, HTTPException: to_problem},
        openapi_config=openapi_config(),
        logging_config=None,
    )
