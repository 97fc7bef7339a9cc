"""The web console's files, under a policy that lets them load nothing from elsewhere."""

from importlib.metadata import distribution
from pathlib import Path

from litestar import Response, Router, get
from litestar.static_files import create_static_files_router

from preshake.api.settings import Settings

_FOLDER = Path(__file__).with_name("console")


def pages_router(settings: Settings) -> Router:
    policy = (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        f"img-src 'self' data: {settings.tiles.origin if settings.tiles else ''}; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    page = (_FOLDER / "index.html").read_bytes()

    @get("/")
    async def front_page() -> Response[bytes]:
        return Response(page, media_type="text/html")

    leaflet = distribution("xstatic-leaflet").locate_file("xstatic/pkg/leaflet/data")
    folders = {"/console": _FOLDER, "/leaflet": Path(str(leaflet))}
    return Router(
        "/",
        route_handlers=[
            front_page,
            *(create_static_files_router(path, [it]) for path, it in folders.items()),
        ],
        # A browser must not run an old module beside a new one.
        response_headers={"Content-Security-Policy": policy, "Cache-Control": "no-cache"},
        include_in_schema=False,
    )
