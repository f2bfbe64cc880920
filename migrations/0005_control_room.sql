ALTER TABLE alerts ADD COLUMN prompt TEXT;
ALTER TABLE alerts ADD COLUMN first_taken INTEGER;
ALTER TABLE emergencies ADD COLUMN prompt TEXT;
ALTER TABLE emergencies ADD COLUMN first_taken INTEGER;

UPDATE alerts SET first_taken = coalesce(
    (SELECT min(at) FROM timeline WHERE alert = alerts.id AND kind = 'acknowledged'),
    acknowledged_at
);
UPDATE emergencies SET first_taken = acknowledged_at;

CREATE INDEX alerts_by_time ON alerts (raised_at, first_taken);
CREATE INDEX emergencies_by_time ON emergencies (since, first_taken);

-- The two have the same columns, so that one search serves both.
CREATE VIEW alert_history AS
SELECT id, raised_at, user_id, user_name, organisation, radio, group_id, group_name,
       CASE WHEN refusal IS NOT NULL THEN 'refused'
            WHEN cancelled_at IS NULL THEN 'open'
            ELSE coalesce(cancel_reason, 'cancelled') END AS outcome,
       refusal, presses, lat, lon, first_taken, acknowledged_by,
       cancelled_at AS closed_at, cancelled_by AS closed_by
FROM alerts;

CREATE VIEW emergency_history AS
SELECT id, since AS raised_at, initiator AS user_id, initiator_name AS user_name,
       NULL AS organisation, NULL AS radio, group_id, name AS group_name,
       CASE WHEN ended_at IS NULL THEN 'open' ELSE coalesce(end_reason, 'cancelled') END AS outcome,
       NULL AS refusal, NULL AS presses, NULL AS lat, NULL AS lon, first_taken, acknowledged_by,
       ended_at AS closed_at, ended_by AS closed_by
FROM emergencies;

-- Each entry's hash covers the entry and the hash before it. The store seals those that have none.
ALTER TABLE timeline ADD COLUMN hash TEXT;
CREATE INDEX timeline_general ON timeline (id) WHERE alert IS NULL AND emergency IS NULL;

-- One row: the last entry that retention has removed, and the last that was sealed.
CREATE TABLE chain (
    base_id   INTEGER NOT NULL,
    base_hash TEXT NOT NULL,
    last_id   INTEGER NOT NULL,
    last_hash TEXT NOT NULL
) STRICT;
INSERT INTO chain VALUES (0, '', 0, '');

DROP TRIGGER timeline_keeps_its_words;
CREATE TRIGGER timeline_keeps_its_words BEFORE UPDATE OF id, at, alert, emergency, actor, kind, text ON timeline
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;

CREATE TRIGGER timeline_keeps_its_seals BEFORE UPDATE OF hash ON timeline WHEN old.hash IS NOT NULL
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;

DROP TRIGGER timeline_keeps_its_entries;
CREATE TRIGGER timeline_keeps_its_entries BEFORE DELETE ON timeline
WHEN old.id > (SELECT base_id FROM chain)
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;

-- One row: the highest numbers that retention has removed, which are never given out again.
CREATE TABLE removed (
    alert     INTEGER NOT NULL,
    notice    INTEGER NOT NULL,
    emergency INTEGER NOT NULL
) STRICT;
INSERT INTO removed VALUES (0, 0, 0);

-- The last timeline entry that each receiver has taken. A URL may hold a secret, so it is hashed.
CREATE TABLE webhooks (
    url_digest TEXT PRIMARY KEY,
    delivered  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- What a site that was in use may go on doing without the setting that a new site needs for it.
CREATE TABLE allowances (name TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
INSERT INTO allowances SELECT 'plain-http' WHERE EXISTS (SELECT 1 FROM timeline);
