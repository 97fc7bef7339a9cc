-- Reading a region's table of travel times, as core/seismology/travel.py does.

CREATE OR REPLACE FUNCTION preshake.travel_curve(region_name text, depth float8, wave text)
RETURNS float8[] LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN RETURN (
    SELECT array_agg(a + (greatest(depth, 0) - above.depth_km) / (below.depth_km - above.depth_km)
                         * (b - a) ORDER BY n)
    FROM (SELECT * FROM preshake.travel_times
          WHERE region = region_name AND (depth_km > greatest(depth, 0) OR depth_km = 800)
          ORDER BY depth_km LIMIT 1) below,
         LATERAL (SELECT * FROM preshake.travel_times
                  WHERE region = region_name AND depth_km < below.depth_km
                  ORDER BY depth_km DESC LIMIT 1) above,
         unnest(CASE wave WHEN 'p' THEN above.p_s ELSE above.s_s END,
                CASE wave WHEN 'p' THEN below.p_s ELSE below.s_s END) WITH ORDINALITY it (a, b, n));
END $$;
COMMENT ON FUNCTION preshake.travel_curve IS
    'Seconds of wave p or s at every 2 km from a source at a depth; null for a half-space region.';

CREATE OR REPLACE FUNCTION preshake.curve_time_s(curve float8[], km float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    at integer := least(floor(km / 2), cardinality(curve) - 2);
BEGIN
    RETURN curve[at + 1] + (km / 2 - at) * (curve[at + 2] - curve[at + 1]);
END $$;
COMMENT ON FUNCTION preshake.curve_time_s IS 'The travel time to a distance, along a curve.';

CREATE OR REPLACE FUNCTION preshake.curve_reach_km(curve float8[], seconds float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    at integer := least(greatest(width_bucket(seconds, curve) - 1, 0), cardinality(curve) - 2);
BEGIN
    RETURN 2 * greatest(at + (seconds - curve[at + 1]) / (curve[at + 2] - curve[at + 1]), 0);
END $$;
COMMENT ON FUNCTION preshake.curve_reach_km IS 'How far a wave has come along a curve.';
