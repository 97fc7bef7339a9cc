-- core/seismology/attenuation.py, repeated. tests/test_agreement.py holds the two together.

DROP TYPE IF EXISTS preshake.attenuation, preshake.faulting CASCADE;
CREATE TYPE preshake.attenuation AS (
    at_50_km float8, spreading float8, far_spreading float8, depth_km float8, near_km float8,
    length_km float8, cos2 float8, sin2 float8);
COMMENT ON TYPE preshake.attenuation IS 'Internal: the equation for one earthquake.';
CREATE TYPE preshake.faulting AS (
    interface float8, intraslab float8, stable float8, reverse float8, cos2 float8, sin2 float8);
COMMENT ON TYPE preshake.faulting IS 'Internal: a setting and a mechanism, as numbers.';

CREATE OR REPLACE FUNCTION preshake.azimuth(lat1 float8, lon1 float8, lat2 float8, lon2 float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN atan2(sin(radians(lon2 - lon1)), cos(radians(lat1)) * tan(radians(lat2))
                                        - sin(radians(lat1)) * cos(radians(lon2 - lon1)));
COMMENT ON FUNCTION preshake.azimuth IS 'Internal: radians from north, to the second position.';

-- A function is inlined only if it uses each costly argument once, as this does the azimuth.
CREATE FUNCTION preshake.attenuated(a preshake.attenuation, km float8, azimuth float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN preshake.on_scale(
    (a).at_50_km
    + (a).spreading / 2 * ln((
        km * km * (1 - (0.5 + 0.5 * sqrt((a).cos2 ^ 2 + (a).sin2 ^ 2)
                                  * cos(2 * azimuth - atan2((a).sin2, (a).cos2)))
                       * (1 - (km / (km + ((a).length_km + 1e-9))) ^ 2))
        + ((a).depth_km ^ 2 + (a).near_km ^ 2)) / 2500)
    + CASE WHEN (a).far_spreading = 0 THEN 0
           ELSE (a).far_spreading / 2 * ln(greatest((km * km + (a).depth_km ^ 2) / 2500, 1)) END);
COMMENT ON FUNCTION preshake.attenuated IS 'Internal: MMI on rock, at a distance and an azimuth.';

CREATE FUNCTION preshake.attenuation_of(
    point_source boolean, magnitude float8, depth_km float8, f preshake.faulting)
RETURNS preshake.attenuation
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    size float8 := magnitude - 6.5;
    ours float8 := CASE WHEN point_source THEN greatest(3 * f.intraslab - 2, 0) ELSE 1 END;
    allens float8 := 1 - ours;
BEGIN
    RETURN ROW(
        ours * (5.07 + 1.08 * size + 1.23 * f.intraslab + 0.82 * f.stable
                + 0.26 * f.reverse * (1 - f.interface - f.intraslab - f.stable))
            + allens * (2.085 + 1.428 * magnitude - 1.402 * ln(50::float8)),
        ours * (-1.31 + 0.05 * size) - allens * 1.402,
        allens * 0.078,
        ours * greatest(depth_km - 10 ^ (0.32 * magnitude - 1.01), 0) + allens * depth_km,
        ours * (2 + 3 * exp(0.8 * size) + 10 * f.interface)
            + allens * (abs(2.042 * exp(magnitude - 5) - 0.209) + 1e-9),
        ours * 10 ^ (0.59 * magnitude - 2.44), ours * f.cos2, ours * f.sin2);
END $$;
COMMENT ON FUNCTION preshake.attenuation_of IS
    'Internal: the equation of model tectonic; or that of Allen 2012, which gives way in a slab.';
