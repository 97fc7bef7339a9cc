-- The workings of 42_assess.sql, which are not for callers. The SQL functions are inlined into a
-- plan made for one earthquake, which computes only the columns that are asked for.

DROP TYPE IF EXISTS preshake.quake CASCADE;
CREATE TYPE preshake.quake AS (
    lat float8, lon float8, magnitude float8, depth_km float8, magnitude_sigma float8,
    location_sigma_km float8, warns boolean, max_distance_km float8,
    model text, vp float8, vs float8, alert_time_s float8, curve float8[],
    map_id integer, site_effects boolean, west float8, north float8, lon_step float8, lat_step float8,
    wraps boolean, all_plain boolean);
COMMENT ON TYPE preshake.quake IS 'Internal: an earthquake, with its map found and its alert timed.';

CREATE FUNCTION preshake.quake_of(
    lat float8, lon float8, magnitude float8, depth_km float8, lead_time_model text,
    region_name text, at_time timestamptz, magnitude_sigma float8, location_sigma_km float8)
RETURNS preshake.quake LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    e record := preshake.earthquake(
        lat, lon, magnitude, depth_km, lead_time_model, region_name, at_time);
    it preshake.quake;
BEGIN
    PERFORM preshake.check_range('magnitude_sigma', magnitude_sigma, 0, 10),
            preshake.check_range('location_sigma_km', location_sigma_km, 0, 20000);
    SELECT lat, lon, magnitude, e.depth_km, magnitude_sigma, location_sigma_km,
           e.status <> 'below_threshold', e.max_distance_km, lead_time_model, e.vp, e.vs,
           e.alert_time_s,
           CASE WHEN lead_time_model <> 'eew2' THEN preshake.travel_curve(e.region, e.depth_km, 's') END,
           m.id, m.site_effects,
           ST_UpperLeftX(m.rast), ST_UpperLeftY(m.rast), ST_ScaleX(m.rast), -ST_ScaleY(m.rast),
           ST_UpperLeftX(m.rast) <= -180
               OR ST_UpperLeftX(m.rast) + ST_Width(m.rast) * ST_ScaleX(m.rast) >= 180,
           (SELECT min(id) FROM preshake.end_users WHERE rule <> 'threshold') IS NULL
               AND NOT EXISTS (SELECT FROM preshake.user_samples)
    INTO it FROM (SELECT) alone LEFT JOIN preshake.scenario_maps m ON m.id = e.map_id;
    RETURN it;
END $$;
COMMENT ON FUNCTION preshake.quake_of IS 'Internal: checks a question, and makes a quake of it.';

-- ST_Value would unpack the raster again for each user. An array without nulls is read in place.
CREATE OR REPLACE FUNCTION preshake.band_of(map_id integer, band text)
RETURNS float4[] LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (SELECT ST_DumpValues(rast, array_position(bands, band), false)
            FROM preshake.scenario_maps WHERE id = map_id AND band = ANY(bands));
END $$;
COMMENT ON FUNCTION preshake.band_of IS 'Internal: the pixels of a named band; null without it.';

CREATE FUNCTION preshake.pixel_at(e preshake.quake, pixels float4[], y float8, x float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pixels[preshake.pixel_row(y, (e).north, (e).lat_step)]
             [CASE WHEN (e).wraps THEN preshake.pixel_column(x, (e).west, (e).lon_step)
                   ELSE preshake.pixel_row((e).west, x, (e).lon_step) END];  -- The same, sooner.
COMMENT ON FUNCTION preshake.pixel_at IS 'Internal: the pixel that holds a point; null off the map.';

CREATE FUNCTION preshake.felt(e preshake.quake, pixel float8, km float8, term float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN pixel BETWEEN 1 AND 12 THEN
                CASE WHEN term = 0 OR (e).site_effects THEN pixel ELSE preshake.on_scale(pixel + term) END
            WHEN km <= (e).max_distance_km THEN preshake.on_scale(
                preshake.allen2012((e).magnitude, sqrt(km * km + (e).depth_km ^ 2)) + term) END;
COMMENT ON FUNCTION preshake.felt IS 'Internal: mmi_value at a point.';

CREATE FUNCTION preshake.felt_source(e preshake.quake, pixel float8, km float8)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN pixel BETWEEN 1 AND 12 THEN 'map'
            WHEN km <= (e).max_distance_km THEN 'estimate' ELSE 'none' END;
COMMENT ON FUNCTION preshake.felt_source IS 'Internal: where that value comes from.';

CREATE FUNCTION preshake.left_s(e preshake.quake, km float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(preshake.curve_time_s((e).curve, km) - (e).alert_time_s,
                preshake.lead_time_s(km, (e).depth_km, (e).model, (e).vp, (e).vs, (e).alert_time_s));
COMMENT ON FUNCTION preshake.left_s IS 'Internal: the lead time at a distance.';

CREATE OR REPLACE FUNCTION preshake.decision(unknown boolean, acts boolean)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN unknown THEN 'out_of_range' WHEN acts THEN 'act' ELSE 'ignore' END;
COMMENT ON FUNCTION preshake.decision IS 'Internal: a decision in words.';

CREATE FUNCTION preshake.plain_users(e preshake.quake, pixels float4[])
RETURNS TABLE (id integer, user_id text, name text, geom geometry, mmi integer, mmi_value float8,
               source text, distance_km float8, lead_time_s float8, in_blind_zone boolean,
               alert_mmi integer, decision text, sigma float8, probability float8,
               expected_loss float8, avoided_share float8, false_alarm_risk float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT p.id, p.user_id, p.name, p.geom::geometry, p.mmi, p.value,
           preshake.felt_source(e, p.pixel, p.km), p.km, preshake.left_s(e, p.km),
           preshake.left_s(e, p.km) < 0, p.threshold_mmi,
           preshake.decision(p.mmi IS NULL, (e).warns AND p.mmi >= p.threshold_mmi),
           NULL::float8, NULL::float8, NULL::float8, NULL::float8, NULL::float8
    FROM (
        SELECT q.*, preshake.felt(e, q.pixel, q.km, q.term) AS value,
               floor(preshake.felt(e, q.pixel, q.km, q.term) + 0.5)::integer AS mmi
        FROM (
            SELECT u.id, u.user_id, u.name, u.geom, u.threshold_mmi,
                   preshake.site_term(u.vs30, u.site_increment) AS term,
                   preshake.distance_km((e).lat, (e).lon, u.point_lat, u.point_lon) AS km,
                   preshake.pixel_at(e, pixels, u.point_lat, u.point_lon) AS pixel
            FROM preshake.end_users u
            WHERE (e).all_plain OR u.rule = 'threshold' AND u.point_lat IS NOT NULL
            OFFSET 0  -- Here and below: compute each value once, not once for each use.
        ) q OFFSET 0
    ) p;
END;
COMMENT ON FUNCTION preshake.plain_users IS 'Internal: the point users under the threshold rule.';

CREATE FUNCTION preshake.shaken(e preshake.quake, pixels float4[], plain_too boolean)
RETURNS TABLE (id integer, sample integer, y float8, x float8, distance_km float8, mmi_value float8,
               source text, lead_time_s float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT p.id, p.position, p.y, p.x, p.km, preshake.felt(e, p.pixel, p.km, p.term),
           preshake.felt_source(e, p.pixel, p.km), preshake.left_s(e, p.km)
    FROM (
        SELECT q.*, preshake.distance_km((e).lat, (e).lon, q.y, q.x) AS km,
               preshake.pixel_at(e, pixels, q.y, q.x) AS pixel
        FROM (
            SELECT u.id, NULL::integer AS position, u.point_lat AS y, u.point_lon AS x,
                   preshake.site_term(u.vs30, u.site_increment) AS term
            FROM preshake.end_users u
            WHERE u.point_lat IS NOT NULL AND (plain_too OR u.rule <> 'threshold')
            UNION ALL
            SELECT u.id, s.position, s.lat, s.lon, preshake.site_term(u.vs30, u.site_increment)
            FROM preshake.end_users u JOIN preshake.user_samples s ON s.end_user = u.id
        ) q OFFSET 0
    ) p;
END;
COMMENT ON FUNCTION preshake.shaken IS 'Internal: point users, and each sample of the others.';

CREATE FUNCTION preshake.other_users(e preshake.quake, pixels float4[], sigmas float4[])
RETURNS TABLE (id integer, user_id text, name text, geom geometry, mmi integer, mmi_value float8,
               source text, distance_km float8, lead_time_s float8, in_blind_zone boolean,
               alert_mmi integer, decision text, sigma float8, probability float8,
               expected_loss float8, avoided_share float8, false_alarm_risk float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT u.id, u.user_id, u.name, u.geom::geometry, floor(w.mmi_value + 0.5)::integer, w.mmi_value,
           w.source, w.distance_km, w.lead_time_s, w.lead_time_s < 0, u.threshold_mmi,
           preshake.decision(w.mmi_value IS NULL,
                             (e).warns AND coalesce(r.acts, w.mmi_value + 0.5 >= u.threshold_mmi)),
           r.sigma, r.probability, r.expected_loss, r.avoided_share, r.false_alarm_risk
    FROM (
        SELECT p.id, max(p.mmi_value) AS mmi_value,
               (array_agg(p.source ORDER BY p.mmi_value DESC NULLS LAST, p.source = 'map' DESC))[1]
                   AS source,
               min(p.distance_km) AS distance_km, min(p.lead_time_s) AS lead_time_s,
               max(own.sigma) FILTER (WHERE own.sigma BETWEEN 0.01 AND 12) AS of_map
        FROM preshake.shaken(e, pixels, false) p,
             LATERAL (SELECT preshake.pixel_at(e, sigmas, p.y, p.x)) own (sigma)
        GROUP BY p.id
    ) w
    JOIN preshake.end_users u ON u.id = w.id
    LEFT JOIN LATERAL (
        SELECT s.sigma, it.*
        FROM preshake.intensity_sigma((e).magnitude, w.distance_km, (e).depth_km,
                                      (e).magnitude_sigma, (e).location_sigma_km, w.of_map) s (sigma),
             preshake.weigh(u, w.mmi_value, s.sigma, w.lead_time_s) it
        WHERE u.rule <> 'threshold' AND w.mmi_value IS NOT NULL AND (e).warns OFFSET 0
    ) r ON true;
END;
COMMENT ON FUNCTION preshake.other_users IS 'Internal: lines, areas and users under other rules.';
