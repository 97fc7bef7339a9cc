"""How a server is set up."""

import os
import re
from dataclasses import dataclass, field

from preshake.alerts.settings import LiveSettings
from preshake.core.errors import InputError


@dataclass(frozen=True, slots=True)
class Tiles:
    """A tile server for the console's background."""

    url: str
    origin: str
    attribution: str

    @classmethod
    def from_environment(cls) -> "Tiles | None":
        if not (url := os.environ.get("PRESHAKE_TILE_URL")):
            return None
        origin = re.match(r"https?://[A-Za-z0-9.-]+(:[0-9]+)?(?=/)", url)
        if not origin or not all(each in url for each in ("{z}", "{x}", "y}")):
            raise InputError("must be like https://HOST/{z}/{x}/{y}.png", "PRESHAKE_TILE_URL")
        return cls(url, origin[0], os.environ.get("PRESHAKE_TILE_ATTRIBUTION", ""))


@dataclass(frozen=True, slots=True)
class Settings:
    database_url: str = field(repr=False)
    public_reads: bool = False
    live: LiveSettings = field(default_factory=LiveSettings.from_environment)
    tiles: Tiles | None = field(default_factory=Tiles.from_environment)
    demo: bool = False
