-- The participants of an adhoc alert whom another participating function has named, and its PSI.
CREATE TABLE named_participants (
    alert   BIGINT NOT NULL,
    user_id TEXT NOT NULL,
    server  TEXT NOT NULL,
    PRIMARY KEY (alert, user_id)
);
