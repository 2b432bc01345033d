-- Times are RFC 3339 in UTC. AUTOINCREMENT keeps an old link from ever showing a newer row.

CREATE TABLE members (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    name          TEXT    NOT NULL,
    -- The name without case or accents, so that nobody can pass for another member by those.
    folded_name   TEXT    NOT NULL UNIQUE,
    password_hash TEXT    NOT NULL,
    is_admin      INTEGER NOT NULL DEFAULT 0,
    is_suspended  INTEGER NOT NULL DEFAULT 0,
    joined_at     TEXT    NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
) STRICT;

CREATE TABLE items (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    poster_id   INTEGER NOT NULL REFERENCES members,
    kind        TEXT    NOT NULL CHECK (kind IN ('lost', 'found')),
    title       TEXT    NOT NULL,
    place       TEXT    NOT NULL,
    description TEXT    NOT NULL,
    -- The title, place and description without case or accents, for searching.
    folded_text TEXT    NOT NULL,
    is_closed   INTEGER NOT NULL DEFAULT 0,
    is_hidden   INTEGER NOT NULL DEFAULT 0,
    posted_at   TEXT    NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
) STRICT;

CREATE INDEX items_by_poster ON items (poster_id);

-- In the database, so that an item and its photo are saved together or not at all.
CREATE TABLE photos (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    item_id    INTEGER NOT NULL UNIQUE REFERENCES items ON DELETE CASCADE,
    media_type TEXT    NOT NULL,
    bytes      BLOB    NOT NULL
) STRICT;

CREATE TABLE claims (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    item_id     INTEGER NOT NULL REFERENCES items ON DELETE CASCADE,
    claimant_id INTEGER NOT NULL REFERENCES members,
    message     TEXT    NOT NULL,
    contact     TEXT    NOT NULL,
    claimed_at  TEXT    NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')),
    UNIQUE (item_id, claimant_id)
) STRICT;

CREATE INDEX claims_by_claimant ON claims (claimant_id);
