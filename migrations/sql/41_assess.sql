-- Intensity, lead time and decision for every user.

CREATE OR REPLACE FUNCTION preshake.shaking(
    lat float8, lon float8, magnitude float8, depth_km float8 DEFAULT NULL,
    lead_time_model text DEFAULT 'network', region_name text DEFAULT NULL,
    at_time timestamptz DEFAULT now())
RETURNS TABLE (end_user integer, sample integer, distance_km float8, mmi_value float8,
               source text, lead_time_s float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 100000 SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    e record := preshake.earthquake(
        lat, lon, magnitude, depth_km, lead_time_model, region_name, at_time);
    map record;
    pixels float4[];
    curve float8[] := CASE WHEN lead_time_model <> 'eew2'
                      THEN preshake.travel_curve(e.region, e.depth_km, 's') END;
BEGIN
    -- ST_Value would unpack the raster again for each user. An array without nulls is read in place.
    SELECT ST_UpperLeftX(m.rast) AS west, ST_UpperLeftY(m.rast) AS north, m.site_effects,
           ST_ScaleX(m.rast) AS lon_step, -ST_ScaleY(m.rast) AS lat_step
    INTO map FROM preshake.scenario_maps m WHERE m.id = e.map_id;
    SELECT ST_DumpValues(m.rast, 1, false) INTO pixels
    FROM preshake.scenario_maps m WHERE m.id = e.map_id;

    RETURN QUERY
    SELECT p.id, p.position, p.km,
           CASE WHEN p.pixel BETWEEN 1 AND 12
                THEN preshake.on_scale(p.pixel + CASE WHEN map.site_effects THEN 0 ELSE p.term END)
                WHEN p.km <= e.max_distance_km THEN preshake.on_scale(
                    preshake.allen2012(magnitude, sqrt(p.km ^ 2 + e.depth_km ^ 2)) + p.term) END,
           CASE WHEN p.pixel BETWEEN 1 AND 12 THEN 'map'
                WHEN p.km <= e.max_distance_km THEN 'estimate' ELSE 'none' END,
           coalesce(preshake.curve_time_s(curve, p.km) - e.alert_time_s, preshake.lead_time_s(
               p.km, e.depth_km, lead_time_model, e.vp, e.vs, e.alert_time_s))
    FROM (
        SELECT q.id, q.position, q.term, preshake.distance_km(shaking.lat, shaking.lon, y, x) AS km,
               pixels[preshake.pixel_row(y, map.north, map.lat_step)]
                     [preshake.pixel_column(x, map.west, map.lon_step)]::float8 AS pixel
        FROM (
            SELECT u.id, s.position, preshake.site_term(u.vs30, u.site_increment) AS term,
                   coalesce(s.lat, ST_Y(u.geom)) AS y, coalesce(s.lon, ST_X(u.geom)) AS x
            FROM preshake.end_users u LEFT JOIN preshake.user_samples s ON s.end_user = u.id
            OFFSET 0  -- Here and below: compute each value once, not once for each use.
        ) q OFFSET 0
    ) p;
END $$;
COMMENT ON FUNCTION preshake.shaking IS
    'Intensity and lead time at each point user, and at each sample of the other users.';

CREATE OR REPLACE FUNCTION preshake.assess_detail(
    lat float8, lon float8, magnitude float8, depth_km float8 DEFAULT NULL,
    lead_time_model text DEFAULT 'network', region_name text DEFAULT NULL,
    at_time timestamptz DEFAULT now(), magnitude_sigma float8 DEFAULT 0,
    location_sigma_km float8 DEFAULT 0)
RETURNS TABLE (id integer, user_id text, name text, geom geometry, mmi integer, mmi_value float8,
               source text, distance_km float8, lead_time_s float8, in_blind_zone boolean,
               alert_mmi integer, decision text, sigma float8, probability float8,
               expected_loss float8, avoided_share float8, false_alarm_risk float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    e record := preshake.earthquake(lat, lon, magnitude, depth_km, lead_time_model, region_name);
    warns boolean := e.status <> 'below_threshold';
    map record;
    sigmas float4[];
BEGIN
    SELECT ST_UpperLeftX(m.rast) AS west, ST_UpperLeftY(m.rast) AS north,
           ST_ScaleX(m.rast) AS lon_step, -ST_ScaleY(m.rast) AS lat_step
    INTO map FROM preshake.scenario_maps m WHERE m.id = e.map_id;
    SELECT ST_DumpValues(m.rast, array_position(m.bands, 'sigma'), false) INTO sigmas
    FROM preshake.scenario_maps m WHERE m.id = e.map_id AND 'sigma' = ANY(m.bands);
    PERFORM preshake.check_range('magnitude_sigma', magnitude_sigma, 0, 10),
            preshake.check_range('location_sigma_km', location_sigma_km, 0, 20000);
    RETURN QUERY
    WITH point AS (
        SELECT * FROM preshake.shaking(
            lat, lon, magnitude, depth_km, lead_time_model, region_name, at_time)
    ), whole AS (
        SELECT p.end_user, p.mmi_value, p.source, p.distance_km, p.lead_time_s
        FROM point p WHERE p.sample IS NULL
        UNION ALL
        SELECT p.end_user, max(p.mmi_value),
               (array_agg(p.source ORDER BY p.mmi_value DESC NULLS LAST, p.source = 'map' DESC))[1],
               min(p.distance_km), min(p.lead_time_s)
        FROM point p WHERE p.sample IS NOT NULL GROUP BY p.end_user
    ), ruled AS (
        SELECT u.id, s.sigma, r.*
        FROM whole w JOIN preshake.end_users u ON u.id = w.end_user,
             LATERAL (
                 SELECT max(pixel) FILTER (WHERE pixel BETWEEN 0.01 AND 12)
                 FROM (SELECT) alone LEFT JOIN preshake.user_samples a ON a.end_user = u.id,
                 LATERAL (SELECT sigmas[
                     preshake.pixel_row(coalesce(a.lat, ST_Y(u.geom)), map.north, map.lat_step)][
                     preshake.pixel_column(coalesce(a.lon, ST_X(u.geom)), map.west, map.lon_step)]
                 ) it (pixel) WHERE sigmas IS NOT NULL
             ) own (of_map),
             preshake.intensity_sigma(magnitude, w.distance_km, e.depth_km, magnitude_sigma,
                                      location_sigma_km, own.of_map) s (sigma),
             preshake.weigh(u, w.mmi_value, s.sigma, w.lead_time_s) r
        WHERE u.rule <> 'threshold' AND w.mmi_value IS NOT NULL AND warns
    )
    SELECT u.id, u.user_id, u.name, u.geom::geometry, floor(w.mmi_value + 0.5)::integer, w.mmi_value,
           w.source, w.distance_km, w.lead_time_s, w.lead_time_s < 0, u.threshold_mmi,
           CASE WHEN w.mmi_value IS NULL THEN 'out_of_range'
                WHEN warns AND coalesce(r.acts, floor(w.mmi_value + 0.5) >= u.threshold_mmi)
                THEN 'act' ELSE 'ignore' END,
           r.sigma, r.probability, r.expected_loss, r.avoided_share, r.false_alarm_risk
    FROM whole w JOIN preshake.end_users u ON u.id = w.end_user LEFT JOIN ruled r ON r.id = u.id;
END $$;
COMMENT ON FUNCTION preshake.assess_detail IS 'As assess, with every number of the HTTP answer.';

CREATE OR REPLACE FUNCTION preshake.assess(
    lat float8, lon float8, magnitude float8, depth_km float8 DEFAULT NULL,
    lead_time_model text DEFAULT 'network', region_name text DEFAULT NULL,
    at_time timestamptz DEFAULT now(), magnitude_sigma float8 DEFAULT 0,
    location_sigma_km float8 DEFAULT 0)
RETURNS TABLE (user_id text, geom geometry, mmi integer, lead_time_s float8, decision text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT a.user_id, a.geom, a.mmi, a.lead_time_s, a.decision FROM preshake.assess_detail(
        lat, lon, magnitude, depth_km, lead_time_model, region_name, at_time,
        magnitude_sigma, location_sigma_km) a;
END;
COMMENT ON FUNCTION preshake.assess IS 'A row for each user, equal to the HTTP answer.';

CREATE OR REPLACE FUNCTION preshake.stretches(
    lat float8, lon float8, magnitude float8, depth_km float8 DEFAULT NULL,
    region_name text DEFAULT NULL)
RETURNS TABLE (user_id text, from_km float8, to_km float8, geom geometry)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT hit.user_id, min(hit.along_km), max(hit.along_km),
           ST_MakeLine(ST_Point(hit.lon, hit.lat, 4326) ORDER BY hit.position)
    FROM (
        SELECT u.user_id, s.part, s.position, s.along_km, s.lat, s.lon,
               s.position - row_number() OVER (PARTITION BY u.id ORDER BY s.position) AS run
        FROM preshake.shaking(
            stretches.lat, stretches.lon, magnitude, depth_km, 'network', region_name) p
        JOIN preshake.user_samples s ON (s.end_user, s.position) = (p.end_user, p.sample)
        JOIN preshake.end_users u ON u.id = s.end_user
        WHERE s.part > 0 AND floor(p.mmi_value + 0.5) >= u.threshold_mmi
    ) hit
    GROUP BY hit.user_id, hit.part, hit.run ORDER BY hit.user_id, min(hit.position);
END;
COMMENT ON FUNCTION preshake.stretches IS
    'The stretches of lines, and of the boundaries of areas, that reach their user''s threshold.';
