-- Times are milliseconds since 1970, UTC. Identities have their scheme and host in lower case.

CREATE TABLE users (
    id           TEXT PRIMARY KEY,
    name         TEXT,
    organisation TEXT,
    radio        TEXT,
    server       TEXT,
    rights       TEXT NOT NULL,
    tags         TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE groups (
    id                  TEXT PRIMARY KEY,
    name                TEXT,
    controller          TEXT,
    talkgroups          TEXT NOT NULL,
    allows_emergency    INTEGER NOT NULL,
    emergency_timeout_s INTEGER,
    trusted_temporary   INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE members (
    group_id   TEXT,
    user_id    TEXT,
    membership TEXT NOT NULL,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;

-- One row. An import raises `saved`; the engine sets `applied` once it uses that version.
CREATE TABLE directory_version (
    saved   INTEGER NOT NULL,
    applied INTEGER NOT NULL
) STRICT;
INSERT INTO directory_version VALUES (0, 0);

CREATE TABLE affiliations (
    group_id TEXT,
    user_id  TEXT,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE emergencies (
    group_id  TEXT PRIMARY KEY,
    initiator TEXT NOT NULL,
    since     INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE alerts (
    id              INTEGER PRIMARY KEY,
    user_id         TEXT NOT NULL,
    user_name       TEXT NOT NULL,
    organisation    TEXT,
    group_id        TEXT,
    group_name      TEXT,
    raised_at       INTEGER NOT NULL,
    pressed_at      INTEGER NOT NULL,
    presses         INTEGER NOT NULL,
    last_request    TEXT NOT NULL,
    lat             REAL,
    lon             REAL,
    accuracy_m      REAL,
    located_at      INTEGER,
    position_fault  TEXT,
    refusal         TEXT,
    cancelled_at    INTEGER,
    cancelled_by    TEXT,
    cancel_reason   TEXT,
    acknowledged_at INTEGER,
    acknowledged_by TEXT,
    missed          INTEGER NOT NULL,
    revision        INTEGER NOT NULL,
    archived        INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX alerts_held ON alerts (id) WHERE NOT archived;

-- A message owed to some members. Raises and cancels stay as history; the rest go once settled.
CREATE TABLE notices (
    id           INTEGER PRIMARY KEY,
    topic_group  TEXT NOT NULL,
    topic_user   TEXT,
    purpose      TEXT NOT NULL,
    alert        INTEGER,
    info_xml     TEXT NOT NULL,
    location_xml TEXT
) STRICT;
CREATE INDEX notices_by_alert ON notices (alert);
CREATE INDEX notices_passing ON notices (id) WHERE purpose NOT IN ('raise', 'cancel');

CREATE TABLE deliveries (
    notice       INTEGER,
    member       TEXT,
    progress     TEXT NOT NULL,
    reached_at   INTEGER,
    give_up_at   INTEGER,
    failures     INTEGER NOT NULL,
    last_failure TEXT,
    PRIMARY KEY (notice, member)
) STRICT, WITHOUT ROWID;

CREATE TABLE timeline (
    id    INTEGER PRIMARY KEY,
    at    INTEGER NOT NULL,
    alert INTEGER,
    actor TEXT,
    kind  TEXT NOT NULL,
    text  TEXT NOT NULL
) STRICT;
CREATE INDEX timeline_by_alert ON timeline (alert);

CREATE TRIGGER timeline_keeps_its_words BEFORE UPDATE ON timeline
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;

CREATE TRIGGER timeline_keeps_its_entries BEFORE DELETE ON timeline
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;

CREATE TABLE operators (
    name          TEXT PRIMARY KEY COLLATE NOCASE,
    role          TEXT NOT NULL,
    password_hash TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- Secrets are stored as their SHA-256.
CREATE TABLE tokens (
    digest     TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE sign_ins (
    digest   TEXT PRIMARY KEY,
    operator TEXT NOT NULL COLLATE NOCASE,
    used_at  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
