-- An emergency keeps its notices, and so each member's delivery, as an alert does.
CREATE TABLE emergency_notices (
    notice    BIGINT PRIMARY KEY,
    emergency BIGINT NOT NULL,
    -- 1 once nothing is owed about it and it has left the board. A restart does not read those.
    archived  INTEGER NOT NULL
);
CREATE INDEX emergency_notices_by_emergency ON emergency_notices (emergency);
CREATE INDEX emergency_notices_held ON emergency_notices (emergency) WHERE archived = 0;

-- The MCPTT client IDs that each user has been seen with. A user's other clients hear of their cancel.
CREATE TABLE clients (
    user_id TEXT NOT NULL,
    client  TEXT NOT NULL,
    PRIMARY KEY (user_id, client)
);
