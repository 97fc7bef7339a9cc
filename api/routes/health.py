"""Health checks, which need no key, and metrics."""

from litestar import Response, Router, get
from pydantic import BaseModel, Field

from preshake.alerts.metrics import exposition
from preshake.api.access import staff
from preshake.api.problems import documented
from preshake.api.requests import Call, json_response
from preshake.api.service import service_of


class Readiness(BaseModel):
    status: str
    following_database: bool = Field(description="False while answers come from an old snapshot.")
    snapshot_age_s: float = Field(description="Since it was last known to match the database.")
    regions: int
    maps: int
    stations: int
    users: int
    journalling: bool = Field(description="False if the last write to the journal failed.")
    audit_backlog: int = Field(description="Records that the database does not have yet.")
    feeds_down: int = Field(description="Listeners that are disconnected, silent or lost.")


@get("/live", summary="The process is running")
async def live() -> dict[str, str]:
    return {"status": "live"}


@get("/ready", responses=documented(Readiness), summary="A snapshot is loaded")
async def ready(request: Call) -> Response[bytes]:
    follower, node = service_of(request).follower, service_of(request).node
    snapshot = follower.snapshot
    node.check_started()
    return json_response(
        {
            "status": "ready",
            "following_database": follower.in_step,
            "snapshot_age_s": round(follower.age_s, 3),
            "regions": len(snapshot.atlas.regions),
            "maps": sum(len(each.maps) for each in snapshot.atlas.regions.values()),
            "stations": len(snapshot.network.epochs),
            "users": len(snapshot.users),
            "journalling": node.recorder.journalling,
            "audit_backlog": node.recorder.backlog,
            "feeds_down": sum(each != "ok" for each in node.feeds().values()),
        }
    )


@get(
    "/metrics",
    guards=[staff],
    security=[{"key": []}],
    media_type="text/plain; version=0.0.4",
    responses=documented(None),
    summary="Prometheus metrics",
    tags=["Health"],
    sync_to_thread=True,
)
def metrics() -> str:
    return exposition().decode()


router = Router("/health", route_handlers=[live, ready], tags=["Health"])
