-- Every version is kept, and the newest holds. `change` names the workflow run that wrote the row, so that an activity
-- that is tried again can leave out what it wrote before.
CREATE TABLE IF NOT EXISTS path_groups (
  namespace LowCardinality(String),
  path String,
  version UInt64,
  change String,
  deleted Bool,
  -- Milliseconds; 0 for none.
  ttl UInt64
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, path, version)
SETTINGS $DURABLE;

-- What path SQL has declared about a series. One that has readings and no row here has the defaults.
CREATE TABLE IF NOT EXISTS path_series (
  namespace LowCardinality(String),
  datasource String,
  channel String,
  version UInt64,
  change String CODEC(ZSTD(1)),
  deleted Bool,
  alias String,
  type LowCardinality(String),
  encoding LowCardinality(String),
  compression LowCardinality(String),
  -- JSON objects, or empty.
  properties String,
  tags String,
  attributes String
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, datasource, channel, version)
SETTINGS $DURABLE, index_granularity = 1024;

-- The series that a DELETE under way is about.
CREATE TABLE IF NOT EXISTS erased_series (
  change String,
  datasource String,
  channel String
) ENGINE = MergeTree
PARTITION BY change
ORDER BY (datasource, channel)
SETTINGS $DURABLE;

-- Tells equal blocks apart, so that compaction removes exactly the rows that it has read. Writers never name it.
ALTER TABLE reading_blocks ADD COLUMN IF NOT EXISTS nonce UInt32 MATERIALIZED rand32();

-- The blocks that compaction has made redundant, until one mutation sweeps them out of `reading_blocks`.
CREATE TABLE IF NOT EXISTS redundant_blocks (
  sweep String,
  key FixedString(16) CODEC(NONE)
) ENGINE = MergeTree
PARTITION BY sweep
ORDER BY tuple()
SETTINGS $DURABLE;
