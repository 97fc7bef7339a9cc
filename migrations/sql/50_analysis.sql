-- Layers and functions for analysts.

CREATE OR REPLACE VIEW preshake.active_stations AS
SELECT id, network, station, name, invented, geom FROM preshake.stations
WHERE in_service AND tstzrange(start_time, end_time) @> now();
COMMENT ON VIEW preshake.active_stations IS 'The stations that are open and in service now.';

-- GIS programs want one type of geometry in a layer.
DO $$
DECLARE
    it record;
BEGIN
    FOR it IN SELECT * FROM (VALUES
        ('points', 0, 'MultiPoint'), ('lines', 1, 'MultiLineString'), ('areas', 2, 'MultiPolygon')
    ) layer (name, dimensions, kind) LOOP
        EXECUTE format(
            'CREATE OR REPLACE VIEW preshake.user_%1$s AS '
            'SELECT id, user_id, name, kind, threshold_mmi, ST_Multi(geom)::geometry(%3$s, 4326) AS geom '
            'FROM preshake.end_users WHERE ST_Dimension(geom) = %2$s; '
            'COMMENT ON VIEW preshake.user_%1$s IS ''The users that are %1$s, as a layer.''',
            it.name, it.dimensions, it.kind);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION preshake.isoseismals(rast raster)
RETURNS TABLE (mmi integer, geom geometry) LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    SELECT area.val::integer, ST_Multi(ST_CollectionExtract(ST_WrapX(ST_Union(area.geom), 180, -360), 3))
    FROM ST_DumpAsPolygons(ST_MapAlgebra(rast, 1, '8BUI', 'floor([rast] + 0.5)', 0)) area
    GROUP BY area.val ORDER BY area.val;
END;
COMMENT ON FUNCTION preshake.isoseismals IS 'The area of each whole degree of a map, by its pixels.';

CREATE OR REPLACE FUNCTION preshake.aligned(rast raster, reference raster)
RETURNS raster LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET search_path FROM CURRENT SET client_min_messages = warning AS $$
DECLARE
    turns float8 := round((ST_UpperLeftX(reference) - ST_UpperLeftX(rast)) / 360);
    moved raster := ST_SetUpperLeft(
        ST_Band(rast, 1), ST_UpperLeftX(rast) + 360 * turns, ST_UpperLeftY(rast));
BEGIN
    IF ST_BandNoDataValue(moved, 1) IS NULL THEN
        moved := ST_SetBandNoDataValue(moved, 1, -9999);
    END IF;
    RETURN CASE WHEN ST_SameAlignment(moved, reference) THEN moved
                ELSE ST_Resample(moved, reference) END;
END $$;
COMMENT ON FUNCTION preshake.aligned IS 'Band 1 on the pixel grid of another raster, by nearest value.';

CREATE OR REPLACE FUNCTION preshake.envelope_of(maps raster[])
RETURNS raster LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
    SELECT ST_Union(preshake.aligned(it.rast, finest.grid), 'MAX') FROM unnest(maps) it (rast), (
        SELECT ST_MakeEmptyRaster(candidate.rast) FROM unnest(maps) candidate (rast)
        ORDER BY abs(ST_ScaleX(candidate.rast) * ST_ScaleY(candidate.rast)) LIMIT 1) finest (grid));
COMMENT ON FUNCTION preshake.envelope_of IS 'The highest intensity of any map, on the finest grid.';

CREATE OR REPLACE AGGREGATE preshake.envelope(raster) (
    SFUNC = array_append, STYPE = raster[], FINALFUNC = preshake.envelope_of);
COMMENT ON AGGREGATE preshake.envelope(raster) IS 'Aggregate: the highest intensity of any map.';

CREATE OR REPLACE FUNCTION preshake.map_difference(a raster, b raster)
RETURNS raster LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
    SELECT ST_MapAlgebra(
        preshake.aligned(a, finer.grid), preshake.aligned(b, finer.grid),
        '[rast1] - [rast2]', '32BF', 'INTERSECTION')
    FROM (SELECT CASE WHEN ST_ScaleX(b) < ST_ScaleX(a) THEN b ELSE a END) finer (grid));
COMMENT ON FUNCTION preshake.map_difference IS 'a less b where both have values, on the finer grid.';

CREATE OR REPLACE FUNCTION preshake.exposure(
    site geometry, min_mmi integer DEFAULT 7, lead_time_model text DEFAULT 'network')
RETURNS TABLE (id integer, region text, cell text, magnitude_class text, scenario text,
               min_magnitude float8, mmi integer, mmi_value float8, lead_time_s float8, geom geometry)
LANGUAGE sql STABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    SELECT m.id, m.region, m.cell, m.magnitude_class, m.scenario, k.min_magnitude,
           floor(m.value + 0.5)::integer, m.value,
           coalesce(
               CASE WHEN lead_time_model <> 'eew2' THEN preshake.curve_time_s(
                   preshake.travel_curve(m.region, e.depth_km, 's'), d.km) - e.alert_time_s END,
               preshake.lead_time_s(d.km, e.depth_km, lead_time_model, e.vp, e.vs, e.alert_time_s)),
           c.geom
    FROM preshake.in_degrees(site) p (place),
         LATERAL (SELECT s.id, s.region, s.cell, s.magnitude_class, s.scenario,
                         preshake.map_value(s.rast, p.place) AS value
                  FROM preshake.scenario_maps s WHERE s.active OFFSET 0) m
    JOIN preshake.cells c ON (c.region, c.label) = (m.region, m.cell)
    JOIN preshake.magnitude_classes k ON (k.region, k.name) = (m.region, m.magnitude_class),
    LATERAL (SELECT (ST_YMin(c.geom) + ST_YMax(c.geom)) / 2,
                    mod((ST_XMin(c.geom) + ST_XMax(c.geom))::numeric / 2 + 180, 360)::float8 - 180
    ) centre (lat, lon),
    LATERAL preshake.distance_km(centre.lat, centre.lon, ST_Y(p.place), ST_X(p.place)) d (km),
    LATERAL preshake.earthquake(
        centre.lat, centre.lon, k.min_magnitude, NULL, lead_time_model, m.region) e
    WHERE m.value >= min_mmi - 0.5
    ORDER BY m.region, c.number, k.number;
END;
COMMENT ON FUNCTION preshake.exposure IS
    'The active scenarios that bring a point to a degree, with the warning from each cell''s centre.';
