-- core/seismology/tectonics.py, and what it needs of core/geometry/grid.py, repeated.

CREATE OR REPLACE FUNCTION preshake.on_grid(
    r preshake.regions, lat float8, lon float8, OUT south float8, OUT east float8, OUT outside_km float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    half float8 := r.column_count * r.step / 2;
    beyond float8 := lon - r.west - half;
BEGIN
    south := least(greatest((r.north - lat) / r.step, 0), r.row_count);
    east := least(greatest((beyond - 360 * floor((beyond + 180) / 360) + half) / r.step, 0), r.column_count);
    outside_km := preshake.distance_km(lat, lon, r.north - south * r.step, r.west + east * r.step);
END $$;
COMMENT ON FUNCTION preshake.on_grid IS
    'Internal: steps from a grid''s north-west corner, held to the grid, and the distance outside.';

CREATE OR REPLACE FUNCTION preshake.cells_around(r preshake.regions, lat float8, lon float8)
RETURNS TABLE (cell text, weight float8, nearest boolean)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 4 SET search_path FROM CURRENT AS $$
DECLARE
    g record := preshake.on_grid(r, lat, lon);
    y float8 := round(least(greatest(g.south + 0.5, 1), r.row_count)::numeric, 9);
    x float8 := round(least(greatest(g.east + 0.5, 1), r.column_count)::numeric, 9);
BEGIN
    RETURN QUERY
    SELECT format('CE_%s_%s', i, j), (1 - abs(y - i)) * (1 - abs(x - j)),
           i = least(floor(g.south + 1e-9) + 1, r.row_count)
               AND j = least(floor(g.east + 1e-9) + 1, r.column_count)
    FROM generate_series(floor(y)::integer, ceil(y)::integer) i,
         generate_series(floor(x)::integer, ceil(x)::integer) j;
END $$;
COMMENT ON FUNCTION preshake.cells_around IS
    'Internal: the cells between whose centres a position lies, with bilinear weights.';

CREATE FUNCTION preshake.tectonics(
    r preshake.regions, lat float8, lon float8, depth_km float8, nearness float8,
    OUT setting text, OUT zone text, OUT faulting preshake.faulting)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    z preshake.zones;
    deep float8 := least(greatest((depth_km - 40) / 30, 0), 1);
    of_setting float8;
    mean record;
BEGIN
    SELECT * INTO z FROM preshake.zones it
    WHERE it.region = r.name
      AND greatest(depth_km, 0) BETWEEN coalesce(it.min_depth_km, 0) AND coalesce(it.max_depth_km, 800)
      AND (it.geom IS NULL OR ST_Distance(it.geom, ST_Point(
          lon - 360 * floor((lon - ST_XMin(it.geom) + 1e-9) / 360), lat, 4326)) <= 1e-9)
    ORDER BY it.number LIMIT 1;
    IF z.geom IS NOT NULL THEN
        nearness := 1;
    END IF;

    SELECT coalesce(sum(c.weight * sind(coalesce(z.rake, f.rake, r.rake))), 0) AS reverse,
           coalesce(sum(c.weight * cosd(2 * coalesce(z.strike, f.strike, r.strike))), 0) AS cos2,
           coalesce(sum(c.weight * sind(2 * coalesce(z.strike, f.strike, r.strike))), 0) AS sin2
    INTO mean FROM preshake.cells_around(r, lat, lon) c
    LEFT JOIN preshake.cell_faults f ON (f.region, f.cell) = (r.name, c.cell)
    WHERE r.name IS NOT NULL;

    setting := coalesce(z.setting, r.setting, 'crustal');
    of_setting := nearness * CASE WHEN z.setting IS NULL THEN 1 - deep ELSE 1 END;
    faulting := ROW(
        of_setting * (setting = 'interface')::integer,
        of_setting * (setting = 'intraslab')::integer
            + deep * CASE WHEN z.setting IS NULL THEN 1 ELSE 1 - nearness END,
        of_setting * (setting = 'stable')::integer,
        nearness * mean.reverse, nearness * mean.cos2, nearness * mean.sin2);
    IF nearness < 0.5 THEN
        setting := 'crustal';
        z := NULL;
    END IF;
    IF depth_km > 70 AND z.setting IS NULL THEN
        setting := 'intraslab';
    END IF;
    zone := z.name;
END $$;
COMMENT ON FUNCTION preshake.tectonics IS
    'Internal: what holds at a hypocentre in or near a region, which may be null.';
