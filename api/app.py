"""The application factory."""

from litestar import Litestar, Router, get
from litestar.datastructures import State
from litestar.exceptions import HTTPException
from litestar.response import Redirect

from preshake.api.docs import assets_router, openapi_config
from preshake.api.gate import Application
from preshake.api.problems import to_problem
from preshake.api.requests import MAX_BODY_BYTES, Call, check_parameters
from preshake.api.routes import (
    assess,
    catalogue,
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


@get("/", include_in_schema=False)
async def front_page() -> Redirect:
    return Redirect("/docs")


def create_app(settings: Settings) -> Litestar:
    service = Service(settings)
    v1 = Router(
        "/v1",
        route_handlers=[
            each.router
            for each in (assess, events, stream, webhooks, catalogue, users, stations, plans)
        ],
        before_request=check_parameters,
        security=[{"key": []}],
    )
    return Application(
        [v1, health.router, health.metrics, assets_router(), front_page],
        state=State({"service": service}),
        on_startup=[service.start],
        on_shutdown=[service.stop],
        request_class=Call,
        request_max_body_size=MAX_BODY_BYTES,
        response_headers={"X-Content-Type-Options": "nosniff"},
        exception_handlers={Exception: to_problem, HTTPException: to_problem},
        openapi_config=openapi_config(),
        logging_config=None,
    )
