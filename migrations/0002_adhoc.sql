-- Set, if only to '', for an adhoc alert.
ALTER TABLE alerts ADD COLUMN adhoc_criteria TEXT;
ALTER TABLE alerts ADD COLUMN adhoc_information TEXT;
CREATE INDEX alerts_adhoc ON alerts (id) WHERE adhoc_criteria IS NOT NULL;

ALTER TABLE notices ADD COLUMN topic_subject TEXT NOT NULL DEFAULT 'alert';
UPDATE notices SET topic_subject = 'emergency' WHERE topic_user IS NULL;

CREATE TABLE participations (
    alert     INTEGER,
    user_id   TEXT,
    joined_at INTEGER NOT NULL,
    left_at   INTEGER,
    why       TEXT NOT NULL,
    PRIMARY KEY (alert, user_id)
) STRICT, WITHOUT ROWID;

-- The last position of each user.
CREATE TABLE positions (
    user_id    TEXT PRIMARY KEY,
    lat        REAL NOT NULL,
    lon        REAL NOT NULL,
    accuracy_m REAL,
    at         INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Every version. A version with no rule is a removal.
CREATE TABLE criteria (
    name    TEXT,
    version INTEGER,
    rule    TEXT,
    author  TEXT NOT NULL,
    at      INTEGER NOT NULL,
    PRIMARY KEY (name, version)
) STRICT, WITHOUT ROWID;

INSERT INTO criteria VALUES (
    'default',
    1,
    '{"any": [{"within_m": 1000}, {"nearest": {"count": 5, "of": {"within_m": 20000}}}, {"tag": "command"}]}',
    'Tocsin',
    unixepoch() * 1000
);
