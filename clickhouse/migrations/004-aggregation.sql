-- Who belongs to which group when, for the length of one aggregation.
CREATE TABLE IF NOT EXISTS staged_members (
  stage String,
  datasource String,
  group_index UInt32,
  start Int64,
  end Int64
) ENGINE = MergeTree
PARTITION BY stage
ORDER BY datasource
SETTINGS $DURABLE;

-- Writes that live aggregations have yet to follow. An empty channel means that tags changed at `version`, or, with
-- version 0, that the datasource came or went.
CREATE TABLE IF NOT EXISTS changes (
  namespace LowCardinality(String),
  batch String,
  datasource String,
  channel LowCardinality(String),
  start Int64,
  end Int64,
  version UInt64,
  -- The depth of the run that wrote it, so that a loop through live aggregations ends.
  depth UInt16,
  recorded_at DateTime DEFAULT now()
) ENGINE = MergeTree
PARTITION BY toYYYYMM(recorded_at)
ORDER BY (namespace, batch, datasource)
TTL recorded_at + INTERVAL 90 DAY
SETTINGS $DURABLE, ttl_only_drop_parts = 1;
