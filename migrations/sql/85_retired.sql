-- Functions that a migration has set aside, because their successors take more arguments. Each is
-- dropped unless an analyst's view rests on it, and then it passes its calls on.

DO $$
DECLARE
    it record;
BEGIN
    FOR it IN
        SELECT oid, oid::regprocedure AS old, proname, proretset, pronargs, proargnames, proargmodes
        FROM pg_proc WHERE pronamespace = 'preshake'::regnamespace AND proname ~ '_[0-9]{4}$'
        ORDER BY proname DESC  -- stretches rests on shaking.
    LOOP
        BEGIN
            EXECUTE format('DROP FUNCTION %s', it.old);
        EXCEPTION WHEN dependent_objects_still_exist THEN
            EXECUTE format(
                'CREATE OR REPLACE FUNCTION preshake.%I(%s) RETURNS %s '
                'LANGUAGE sql STABLE PARALLEL SAFE AS %L',
                it.proname, pg_get_function_arguments(it.oid), pg_get_function_result(it.oid),
                format('SELECT %s FROM preshake.%I(%s) it',
                    (SELECT string_agg('it.' || quote_ident(name), ', ')
                     FROM unnest(it.proargnames, it.proargmodes) a (name, mode) WHERE mode <> 'i'),
                    left(it.proname, -5),
                    (SELECT string_agg('$' || n, ', ') FROM generate_series(1, it.pronargs) n)));
            EXECUTE format('COMMENT ON FUNCTION %s IS %L', it.old,
                           format('As %s. It is kept for the views that rest on it.', left(it.proname, -5)));
        END;
    END LOOP;
END $$;
