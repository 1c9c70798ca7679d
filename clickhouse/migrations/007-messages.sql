-- One row is a market message that came in or goes out, with what has become of it. Its id is that of its run.
-- The revision grows with the state before it grows with time, so a late write cannot undo an acknowledgement.
CREATE TABLE IF NOT EXISTS conversations (
  namespace LowCardinality(String),
  id String,
  revision UInt64,
  direction LowCardinality(String),
  type LowCardinality(String),
  state LowCardinality(String),
  acknowledgement LowCardinality(String),
  -- Every message id and correlation id by which it is found.
  ids Array(String),
  created_at Int64,
  body String CODEC(ZSTD(1)),
  INDEX by_id ids TYPE bloom_filter GRANULARITY 1
) ENGINE = ReplacingMergeTree(revision)
ORDER BY (namespace, id)
SETTINGS $DURABLE, index_granularity = 256;

-- What happened in a conversation. A step that is repeated writes under the same key.
CREATE TABLE IF NOT EXISTS conversation_events (
  namespace LowCardinality(String),
  conversation String,
  key String,
  version UInt64,
  body String CODEC(ZSTD(1))
) ENGINE = ReplacingMergeTree(version)
ORDER BY (namespace, conversation, key)
SETTINGS $DURABLE, index_granularity = 256;

-- Where a message stored readings, so that a higher revision can withdraw those that it does not repeat.
CREATE TABLE IF NOT EXISTS message_series (
  namespace LowCardinality(String),
  conversation String,
  datasource String,
  channel LowCardinality(String),
  version UInt64,
  start Int64,
  end Int64
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, conversation, datasource, channel)
SETTINGS $DURABLE;
