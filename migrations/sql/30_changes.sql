-- Every committed change renews a token and notifies the servers.

INSERT INTO preshake.revisions (topic, token)
SELECT topic, gen_random_uuid() FROM unnest(ARRAY['maps', 'stations', 'users', 'keys']) topic
ON CONFLICT DO NOTHING;

CREATE OR REPLACE FUNCTION preshake.announce_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP <> 'TRUNCATE' THEN
        IF NOT EXISTS (SELECT FROM changed) THEN
            RETURN NULL;
        END IF;
    END IF;
    UPDATE preshake.revisions SET token = gen_random_uuid() WHERE topic = TG_ARGV[0];
    PERFORM pg_notify('preshake', TG_ARGV[0]);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION preshake.announce_change IS 'Trigger: tells the servers of a change.';

DO $$
DECLARE
    it record;
BEGIN
    FOR it IN
        SELECT * FROM (VALUES
            ('regions', 'maps'), ('magnitude_classes', 'maps'), ('map_sets', 'maps'),
            ('scenario_maps', 'maps'), ('travel_times', 'maps'),
            ('stations', 'stations'), ('end_users', 'users'),
            ('api_keys', 'keys'), ('webhooks', 'keys')) watched (name, topic),
        (VALUES
            ('insert', 'REFERENCING NEW TABLE AS changed'),
            ('update', 'REFERENCING NEW TABLE AS changed'),
            ('delete', 'REFERENCING OLD TABLE AS changed'), ('truncate', '')) change (kind, rows)
    LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER announce_%1$s AFTER %1$s ON preshake.%2$I %3$s '
            'FOR EACH STATEMENT EXECUTE FUNCTION preshake.announce_change(%4$L)',
            it.kind, it.name, it.rows, it.topic);
    END LOOP;
END $$;
