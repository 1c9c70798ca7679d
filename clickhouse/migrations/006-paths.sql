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

-- For SQL users: the current readings, one to a row, less those that have outlived the TTL of their storage group.
CREATE OR REPLACE VIEW readings AS
WITH (
  SELECT groupArray((toString(namespace), path, if(newest_ttl = 0, 0, toUnixTimestamp64Milli(now64(3)) - toInt64(newest_ttl))))
  FROM (
    SELECT namespace, path, argMax(ttl, version) AS newest_ttl FROM path_groups
    WHERE namespace IN (SELECT namespace FROM path_groups WHERE ttl > 0)
    GROUP BY namespace, path HAVING NOT argMax(deleted, version)
  )
) AS storage_groups
SELECT
  namespace, datasource, channel, day,
  fromUnixTimestamp64Milli(toInt64(toUInt16(day)) * 86400000 + offset, 'UTC') AS time,
  newest.1 AS interval_ms,
  newest.2 AS value,
  ['measured', 'estimated', 'incomplete'][newest.3 + 1] AS quality,
  newest.4 AS text,
  newest.5 AS attributes
FROM (
  SELECT
    namespace, datasource, channel, day, offset,
    argMax((length, slot_value, slot_quality, slot_text, slot_attributes), slot_version) AS newest
  FROM (
    SELECT *, if(
      arrayExists(known -> known.1 = namespace AND known.3 > 0, storage_groups),
      arraySort(known -> known.2 = 'root.meters', arrayFilter(
        known -> known.1 = namespace AND (known.2 = 'root.meters' OR startsWith(concat(datasource, '.'), concat(known.2, '.'))),
        storage_groups
      ))[1].3,
      0
    ) AS cutoff
    FROM reading_blocks
  )
  ARRAY JOIN
    if(step = 0, offsets, arrayMap(slot -> toUInt32(first + slot * step), range(slots))) AS offset,
    if(scale = 0, floats, arrayMap(whole -> whole / scale, scaled)) AS slot_value,
    arrayResize(qualities, slots) AS slot_quality,
    arrayResize(texts, slots) AS slot_text,
    arrayResize(attributes, slots) AS slot_attributes,
    arrayResize(versions, slots, version) AS slot_version
  WHERE slot_quality != 4 AND toInt64(toUInt16(day)) * 86400000 + offset >= cutoff
  GROUP BY namespace, datasource, channel, day, offset
)
WHERE newest.3 != 3;

-- What one attempt at a batch of compaction is about to write. Here `namespace` is followed by a colon and the attempt.
CREATE TABLE IF NOT EXISTS staged_blocks AS reading_blocks
ENGINE = MergeTree
PARTITION BY substringIndex(namespace, ':', 1)
ORDER BY tuple()
SETTINGS $DURABLE;

-- For a block that was read, its key as in `redundant_blocks`. Empty for a block that is new.
ALTER TABLE staged_blocks ADD COLUMN IF NOT EXISTS key FixedString(16) CODEC(NONE);
