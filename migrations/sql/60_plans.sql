-- Each layer of the plans as a view, with typed columns and one type of geometry, for GIS programs.

DO $$
DECLARE
    it record;
BEGIN
    FOR it IN SELECT * FROM (VALUES
        ('blind_zones', 'Polygon', 'The blind-zone radius for an epicentre in each cell.',
         'blind_zone_km float8, before_km float8, public_km float8, k1_km float8, k2_km float8, '
         'k3_km float8, k4_km float8, k5_km float8, k6_km float8, k7_km float8, spacing_km float8'),
        ('stations', 'Point', 'The stations that a plan rests on, with what the loss of each costs.',
         'code text, spacing_km float8, loss_mean_km float8, loss_worst_km float8, invented boolean'),
        ('forecast', 'MultiPolygon', 'Where and when an earthquake is forecast.',
         'magnitude float8, start_time timestamptz, end_time timestamptz'),
        ('hazard', 'Polygon', 'The envelope of a forecast''s scenarios, from MMI IV.',
         'mmi integer, mmi_value float8'),
        ('proposed', 'Point', 'The stations that a plan would add, the most useful first.',
         'code text, rank integer, gain float8, site text'),
        ('candidates', 'Point', 'The sites that were open to a search, and how often each won.',
         'code text, frequency float8, chosen boolean'),
        ('targets', 'Point', 'The places for which sites were optimised.', 'code text, weight float8'),
        ('feasibility', 'Point', 'Lead times and the relative feasibility index at each site.',
         'site text, sources integer, min_lead_s float8, median_lead_s float8, max_lead_s float8, '
         'mean_mmi float8, population float8, accuracy float8, feasibility float8')
    ) layer (name, kind, about, fields) LOOP
        EXECUTE format(
            'CREATE OR REPLACE VIEW preshake.plan_%1$s AS '
            'SELECT f.id, f.plan, p.*, f.geom::geometry(%2$s, 4326) AS geom '
            'FROM preshake.plan_features f, jsonb_to_record(f.properties) p (%4$s) '
            'WHERE f.layer = %1$L; COMMENT ON VIEW preshake.plan_%1$s IS %3$L',
            it.name, it.kind, it.about, it.fields);
    END LOOP;
END $$;
