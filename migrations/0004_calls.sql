-- Set in place of the group for an alert in a private call.
ALTER TABLE alerts ADD COLUMN to_user TEXT;

-- JSON, for what is said about a call.
ALTER TABLE transmissions ADD COLUMN call TEXT;

ALTER TABLE timeline ADD COLUMN emergency INTEGER;
CREATE INDEX timeline_by_emergency ON timeline (emergency) WHERE emergency IS NOT NULL;

ALTER TABLE emergencies RENAME TO group_emergencies;

-- Every emergency and imminent peril. Either the group or the two users of a private call are set.
CREATE TABLE emergencies (
    id              INTEGER PRIMARY KEY,
    group_id        TEXT,
    first_user      TEXT,
    second_user     TEXT,
    name            TEXT NOT NULL,
    condition       TEXT NOT NULL,
    overrode_peril  INTEGER NOT NULL DEFAULT 0,
    initiator       TEXT NOT NULL,
    initiator_name  TEXT NOT NULL,
    since           INTEGER NOT NULL,
    controller      TEXT,
    state           TEXT NOT NULL,
    declared        TEXT NOT NULL, -- JSON: the state of each user who has declared it
    departed        TEXT NOT NULL DEFAULT '[]',
    call            TEXT NOT NULL DEFAULT 'none',
    ending_by       TEXT,          -- an operator if there is a reason, else a radio's user
    ending_reason   TEXT,
    fault           TEXT,
    ended_at        INTEGER,
    ended_by        TEXT,
    end_reason      TEXT,
    acknowledged_at INTEGER,
    acknowledged_by TEXT,
    missed          INTEGER NOT NULL DEFAULT 0,
    revision        INTEGER NOT NULL DEFAULT 1
) STRICT;
CREATE INDEX emergencies_on_board ON emergencies (id)
WHERE ended_at IS NULL OR (acknowledged_at IS NULL AND NOT missed);

INSERT INTO emergencies
    (group_id, name, condition, initiator, initiator_name, since, controller, state, declared)
SELECT group_id, coalesce(groups.name, group_id), 'emergency', initiator,
       coalesce(users.name, initiator), since, groups.controller, 'in-progress',
       json_object(initiator, 'granted')
FROM group_emergencies
LEFT JOIN groups ON groups.id = group_id
LEFT JOIN users ON users.id = initiator
ORDER BY since;

DROP TABLE group_emergencies;

-- The INVITE dialogs that are up, so that a restart can end them.
CREATE TABLE dialogs (
    leg      INTEGER PRIMARY KEY,
    call_id  TEXT NOT NULL,
    local    TEXT NOT NULL,
    remote   TEXT NOT NULL,
    target   TEXT NOT NULL,
    routes   TEXT,
    cseq     INTEGER NOT NULL,
    identity TEXT NOT NULL
) STRICT;
