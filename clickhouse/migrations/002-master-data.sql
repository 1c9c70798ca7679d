-- Every version is kept, and the newest holds.
CREATE TABLE IF NOT EXISTS datasources (
  namespace LowCardinality(String),
  id String,
  version UInt64,
  deleted Bool,
  name String,
  description String,
  timezone LowCardinality(String),
  classifier LowCardinality(String),
  -- JSON, and the aggregation that it names; empty for a physical datasource.
  virtual String,
  aggregation LowCardinality(String)
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, id, version)
SETTINGS $DURABLE, index_granularity = 1024;

CREATE TABLE IF NOT EXISTS tags (
  namespace LowCardinality(String),
  datasource String,
  tag LowCardinality(String),
  version UInt64,
  -- Since always is -(2^53 - 1). The versions of one write apply in this order.
  valid_from Int64,
  removed Bool,
  properties String,
  description String,
  created_by LowCardinality(String),
  -- Each property in one spelling, to find the candidates for a filter.
  terms Array(String),
  INDEX by_term terms TYPE bloom_filter GRANULARITY 1
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, datasource, version, tag, valid_from)
SETTINGS $DURABLE, index_granularity = 1024;

-- Channel classifiers, rules, flows, transformations, schedules and the like, as JSON.
CREATE TABLE IF NOT EXISTS definitions (
  namespace LowCardinality(String),
  kind LowCardinality(String),
  id String,
  version UInt64,
  deleted Bool,
  body String,
  created_by LowCardinality(String)
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, kind, id, version)
SETTINGS $DURABLE, index_granularity = 256;

CREATE TABLE IF NOT EXISTS api_keys (
  hash String,
  version UInt64,
  id String,
  name String,
  role LowCardinality(String),
  -- Empty means every namespace.
  namespaces Array(String),
  created_at Int64,
  expires_at Nullable(Int64),
  revoked Bool
) ENGINE = ReplacingMergeTree(version)
ORDER BY hash
SETTINGS $DURABLE;
