"""Our own JSON: one message, or a list of them as `preshake event read --json` prints."""

from datetime import UTC

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from preshake.core.errors import InputError
from preshake.core.seismology.events import EventMessage
from preshake.loaders.input_file import InputFile

NAME = "preshake JSON"
_GEOJSON = ("Feature", "FeatureCollection")


class EventIn(BaseModel):
    """An estimate, or `{id, version, cancel: true}`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str
    version: int | None = Field(None, description="Rises with each estimate.")
    lat: float | None = None
    lon: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    origin_time: AwareDatetime | None = None
    cancel: bool = False
    drill: bool = False
    magnitude_sigma: float | None = None
    location_sigma_km: float | None = None
    stations: int | None = Field(None, description="1 marks a single sensor's trigger.")

    @field_validator("*", mode="before")
    @classmethod
    def _no_boolean_for_a_number(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and info.field_name not in ("cancel", "drill"):
            raise ValueError("must not be true or false")
        return value


def detect(file: InputFile) -> bool:
    if file.is_json:
        return "features" not in file.json and file.json.get("type") not in _GEOJSON
    return file.starts_with(r"\[\s*\{")


def read(file: InputFile) -> list[EventMessage]:
    if isinstance(file.json, dict):
        return [_event(file.json)]
    return file.convert_rows(((f"item {at}", it) for at, it in enumerate(file.json, 1)), _event)


def _event(item: object) -> EventMessage:
    try:
        given = EventIn.model_validate(item)
        given.origin_time = given.origin_time and given.origin_time.astimezone(UTC)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(first["msg"], ".".join(map(str, first["loc"]))[:200] or None) from None
    except OverflowError:
        raise InputError("is out of range", "origin_time") from None
    return EventMessage(**dict(given))
