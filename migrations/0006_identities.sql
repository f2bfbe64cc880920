-- Upgrades that SQL alone cannot make. The store makes each when it opens, and removes its row.
CREATE TABLE pending_upgrades (name TEXT PRIMARY KEY);
INSERT INTO pending_upgrades VALUES ('identities');

-- What the upgrade merged, until an admin next changes the directory.
CREATE TABLE identity_merges (report TEXT PRIMARY KEY);
