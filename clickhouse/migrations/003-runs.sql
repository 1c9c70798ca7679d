-- The revision grows with the status before it grows with time, so a late write cannot reopen a run that has ended.
CREATE TABLE IF NOT EXISTS runs (
  namespace LowCardinality(String),
  id String,
  revision UInt64,
  kind LowCardinality(String),
  status LowCardinality(String),
  summary String,
  parent_id String,
  flow_id String,
  datasource String,
  depth UInt16,
  countdown Float64,
  request String,
  fingerprint String,
  version UInt64,
  progress String,
  result String CODEC(ZSTD(1)),
  error String,
  created_by LowCardinality(String),
  created_at Int64,
  ended_at Nullable(Int64),
  INDEX by_parent parent_id TYPE bloom_filter GRANULARITY 1
) ENGINE = ReplacingMergeTree(revision)
ORDER BY (namespace, id)
SETTINGS $DURABLE, index_granularity = 256;

-- The datasources that a run is to work on.
CREATE TABLE IF NOT EXISTS run_targets (
  namespace LowCardinality(String),
  run String,
  datasource String,
  start Int64,
  end Int64,
  channels Array(String),
  properties String,
  -- What the flow before this one computed on the datasource and did not store.
  results String
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, run, datasource)
SETTINGS $DURABLE, index_granularity = 1024;

-- How a flow ended on each datasource, with the flow metadata.
CREATE TABLE IF NOT EXISTS flow_outcomes (
  namespace LowCardinality(String),
  run String,
  datasource String,
  flow LowCardinality(String),
  version UInt64,
  status LowCardinality(String),
  message String,
  metadata Map(String, String),
  -- What a dry run would have stored, as JSON.
  preview String CODEC(ZSTD(1)),
  INDEX by_datasource datasource TYPE bloom_filter GRANULARITY 1
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, run, datasource)
SETTINGS $DURABLE, index_granularity = 1024;

CREATE TABLE IF NOT EXISTS audit_events (
  namespace LowCardinality(String),
  version UInt64,
  run String,
  datasource String,
  position UInt32,
  -- What wrote it, such as `rule` or `api`, and that writer's id.
  source LowCardinality(String),
  actor LowCardinality(String),
  level LowCardinality(String),
  message String CODEC(ZSTD(1))
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, version, run, datasource, position)
SETTINGS $DURABLE;

-- What one attempt of an activity wants to write, as ready-made inserts. The workflow publishes the attempt that
-- finished; a partition each makes dropping the others free.
CREATE TABLE IF NOT EXISTS staged_writes (
  stage String,
  position UInt32,
  target LowCardinality(String),
  payload String CODEC(LZ4)
) ENGINE = MergeTree
PARTITION BY stage
ORDER BY position
SETTINGS $DURABLE, index_granularity = 1;

CREATE TABLE IF NOT EXISTS files (
  namespace LowCardinality(String),
  id String,
  version UInt64,
  deleted Bool,
  name String,
  size UInt64,
  sha256 String,
  tags Map(String, String),
  created_by LowCardinality(String),
  created_at Int64
) ENGINE = ReplacingMergeTree(version)
ORDER BY (namespace, id)
SETTINGS $DURABLE;

-- Chunks are merged many at a time, since rewriting a large file right after its upload would slow its ingestion.
CREATE TABLE IF NOT EXISTS file_chunks (
  namespace LowCardinality(String),
  file String,
  position UInt32,
  bytes String CODEC(LZ4),
  -- Tells an upload that was broken off from one that is under way. Writers never name it.
  written_at DateTime MATERIALIZED now()
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, file, position)
SETTINGS $DURABLE, index_granularity = 1, min_parts_to_merge_at_once = 90, merge_max_block_size = 8;
