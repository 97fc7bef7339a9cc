"""One user from the text of its fields, whichever format they came from."""

from dataclasses import replace

from preshake.core.errors import InputError
from preshake.core.geometry.shapes import Geometry, point
from preshake.core.users.profiles import KIND_ALERT_MMI, User
from preshake.loaders import values
from preshake.loaders.columns import LAT, LON, Columns, heading_key
from preshake.loaders.input_file import InputFile
from preshake.loaders.table import Record
from preshake.loaders.users import policy
from preshake.loaders.users.fragility import first_damage_mmi, level_field

COLUMNS = Columns(
    {
        "id": ("userid", "externalfacilityid", "facilityid", "siteid", "code", "编号", "代码"),
        "name": ("facilityname", "sitename", "名称", "名字"),
        "lat": LAT,
        "lon": LON,
        "geometry": ("wkt", "geom"),
        "kind": ("type", "facilitytype", "category", "类型", "类别"),
        "alert_mmi": ("alertintensity", "threshold", "预警烈度", "报警烈度"),
        "design_mmi": ("designintensity", "设防烈度"),
        "vs30": (),
        "site_increment": ("siteincre", "siteterm"),  # A Shapefile cuts names to ten letters.
        "accepts_false_alarms": ("acceptsfa", "toleratesfalsealarms"),
        **{each: (heading_key(each[:10]),) for each in policy.FIELDS},
    },
    needs=[("id", "lat", "lon"), ("id", "geometry")],
    vital=("alert_mmi", "design_mmi", "site_increment", "actions", "accepts_false_alarms"),
    extra=level_field,
)
ATTRIBUTES = replace(COLUMNS, needs=[("id",)])
_CHINESE_KINDS = {
    "手术室": "surgery",
    "医院": "hospital",
    "学校": "school",
    "工厂": "factory",
    "核电站": "nuclear",
    "铁路": "railway",
    "管道": "pipeline",
    "城镇": "town",
    "城市": "city",
}


class Profiles:
    """Makes the users of one file, each id once."""

    def __init__(self, file: InputFile) -> None:
        self._options = file.options
        self._seen: set[str] = set()

    def user(self, record: Record, geometry: Geometry | None = None) -> User:
        """Without a geometry, the record's lat and lon give the position."""
        user_id = values.required(record["id"], "id")
        if user_id in self._seen:
            raise InputError(f"{user_id[:200]!r} is listed twice", "id")
        self._seen.add(user_id)
        if geometry is None:
            lat = values.coordinate(record["lat"], "lat")
            geometry = point(lat, values.coordinate(record["lon"], "lon"))
        kind = _CHINESE_KINDS.get(record["kind"], record["kind"].lower())
        design_mmi = values.degree(record["design_mmi"], "design_mmi")
        alert_mmi = values.degree(record["alert_mmi"], "alert_mmi")
        if alert_mmi is None and design_mmi is None:
            alert_mmi = first_damage_mmi(record, self._options.conversion)
            if alert_mmi is None and kind not in KIND_ALERT_MMI:
                alert_mmi = self._options.alert_mmi
        return User(
            id=user_id,
            geometry=geometry,
            name=values.one_line(record["name"]),
            kind=kind or "other",
            alert_mmi=alert_mmi,
            design_mmi=design_mmi,
            vs30=values.number(record["vs30"], "vs30"),
            site_increment=values.number(record["site_increment"], "site_increment"),
            policy=policy.read_policy(record),
            accepts_false_alarms=bool(
                values.flag(record["accepts_false_alarms"], "accepts_false_alarms")
            ),
        )
