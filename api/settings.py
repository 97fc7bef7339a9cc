"""How a server is set up."""

from dataclasses import dataclass, field

from preshake.alerts.settings import LiveSettings


@dataclass(frozen=True, slots=True)
class Settings:
    database_url: str = field(repr=False)
    public_reads: bool = False
    live: LiveSettings = field(default_factory=LiveSettings.from_environment)
