-- What has arrived for the event rules. One row is one batch of one writer; a writer numbers its rows without gaps, so
-- a reader misses none, in whatever order the rows of several writers become visible. Rows go soon after being read.
CREATE TABLE IF NOT EXISTS event_inbox (
  namespace LowCardinality(String),
  stream UInt64,
  sequence UInt64,
  version UInt64 DEFAULT toUnixTimestamp64Micro(now64(6)),
  -- 0: a broker; 1: HTTP; 2: a POSIX queue; 3: a tick.
  origins Array(UInt8),
  topics Array(String),
  payloads Array(String),
  senders Array(String),
  packet_ids Array(UInt32),
  resent Array(UInt8)
) ENGINE = MergeTree
ORDER BY (namespace, stream, sequence)
SETTINGS $DURABLE, index_granularity = 32, index_granularity_bytes = 1048576, min_bytes_for_wide_part = 1073741824;

-- One row is one step of a namespace's engine: how far it has read, its rules' state and their messages, all or none.
-- Positions count on from the microsecond at which an engine took over, so its rows outrank those of the one before.
CREATE TABLE IF NOT EXISTS event_commits (
  namespace LowCardinality(String),
  position UInt64,
  -- The newest commit that holds the whole state. Those after it hold what changed.
  base UInt64,
  -- The version under which its measurements and records are stored.
  version UInt64,
  keys Array(String),
  -- Each value follows a "="; an empty one removes its key.
  values Array(String),
  topics Array(String),
  payloads Array(String),
  times Array(Float64),
  rules Array(String),
  outgoing Array(UInt8),
  logs String
) ENGINE = MergeTree
ORDER BY (namespace, position)
SETTINGS $DURABLE, index_granularity = 32, index_granularity_bytes = 1048576, min_bytes_for_wide_part = 1073741824;

-- Small facts of which the newest holds: which engine has taken over, and how far each broker has been served.
CREATE TABLE IF NOT EXISTS event_marks (
  namespace LowCardinality(String),
  name LowCardinality(String),
  version UInt64 DEFAULT toUnixTimestamp64Micro(now64(6)),
  value String
) ENGINE = ReplacingMergeTree(version)
ORDER BY (namespace, name)
SETTINGS $DURABLE;

-- Alerts, logs, metadata, configuration, peers and tasks, and measurements that cannot be readings.
CREATE TABLE IF NOT EXISTS event_records (
  namespace LowCardinality(String),
  kind LowCardinality(String),
  device String,
  id String,
  version UInt64,
  -- The order among the messages of one commit.
  position UInt32,
  time Int64,
  topic String,
  rule LowCardinality(String),
  payload String CODEC(ZSTD(1))
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, kind, device, id, version, position)
SETTINGS $DURABLE, index_granularity = 1024;

CREATE TABLE IF NOT EXISTS event_rule_logs (
  namespace LowCardinality(String),
  rule LowCardinality(String),
  version UInt64,
  position UInt32,
  time Int64,
  severity LowCardinality(String),
  message String CODEC(ZSTD(1))
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, rule, version, position)
TTL toDateTime(intDiv(version, 1000000)) + INTERVAL 30 DAY
SETTINGS $DURABLE, index_granularity = 1024;
