ALTER TABLE alerts ADD COLUMN radio TEXT;

-- Set when another system controls the alert's group.
ALTER TABLE alerts ADD COLUMN remote_controller TEXT;
ALTER TABLE alerts ADD COLUMN remote_state TEXT;
ALTER TABLE alerts ADD COLUMN remote_fault TEXT;
ALTER TABLE alerts ADD COLUMN remote_cancel_by TEXT;
ALTER TABLE alerts ADD COLUMN remote_cancel_reason TEXT;

CREATE TABLE subscriptions (
    group_id  TEXT,
    user_id   TEXT,
    call_id   TEXT NOT NULL,
    local     TEXT NOT NULL,
    remote    TEXT NOT NULL,
    target    TEXT NOT NULL,
    event     TEXT NOT NULL,
    routes    TEXT,
    cseq      INTEGER NOT NULL,
    is_ending INTEGER NOT NULL,
    client    TEXT,
    p_id      TEXT,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;

-- What radios are to be told, and lately were. Either the talkgroup or the radio is set.
CREATE TABLE transmissions (
    id        INTEGER PRIMARY KEY,
    system    TEXT NOT NULL,
    talkgroup INTEGER,
    radio     INTEGER,
    signal    TEXT NOT NULL,
    request   TEXT,
    refusal   TEXT,
    alert     INTEGER,
    user_id   TEXT NOT NULL,
    name      TEXT NOT NULL,
    group_id  TEXT,
    lat       REAL,
    lon       REAL,
    at        INTEGER NOT NULL,
    is_sent   INTEGER NOT NULL
) STRICT;
