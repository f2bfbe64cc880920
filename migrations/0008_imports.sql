-- At most one row: the entries that the last import changed, before and after, as JSON.
CREATE TABLE last_import (difference TEXT NOT NULL);

-- A digest of the content that each alert's first CAP message had. Any other content is an Update.
CREATE TABLE first_cap_messages (
    alert  BIGINT PRIMARY KEY,
    digest TEXT NOT NULL
);
