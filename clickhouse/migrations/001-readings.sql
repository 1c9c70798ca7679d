-- Times are epoch milliseconds. A version is the epoch microsecond at which a write was ordered.

-- One row is a block: what one write says about one series, on one UTC day, at one interval length. Blocks are only
-- ever appended, and the newest wins per timestamp, so writing a block twice changes nothing.
CREATE TABLE IF NOT EXISTS reading_blocks (
  namespace LowCardinality(String),
  channel LowCardinality(String),
  datasource String CODEC(ZSTD(1)),
  day Date CODEC(Delta, ZSTD(1)),
  version UInt64 CODEC(Delta, ZSTD(1)),
  -- 0: from outside; 1: by a flow; 2: by an aggregation.
  writer UInt8,
  -- The interval length; 0 for instants.
  length UInt64 CODEC(ZSTD(1)),
  -- Slot i is at first + i * step after midnight, unless the block lists its offsets.
  first UInt32 CODEC(ZSTD(1)),
  step UInt32 CODEC(ZSTD(1)),
  offsets Array(UInt32) CODEC(Delta(4), ZSTD(1)),
  slots UInt32 CODEC(ZSTD(1)),
  -- The values are scaled[i] / scale or, where the scale is 0, floats[i]. A slot without a reading holds 0.
  scale UInt32 CODEC(ZSTD(1)),
  scaled Array(Int32) CODEC(T64, LZ4),
  floats Array(Float64) CODEC(ZSTD(1)),
  -- 0: measured; 1: estimated; 2: incomplete; 3: removed; 4: the slot is unused. Empty when all are measured.
  qualities Array(UInt8) CODEC(ZSTD(1)),
  -- Exact values that a double cannot hold, and each reading's attributes as JSON. Empty when there are none.
  texts Array(String) CODEC(ZSTD(1)),
  attributes Array(String) CODEC(ZSTD(1)),
  -- Only in a compacted block, whose readings come from several writes; its own version is the newest of these.
  versions Array(UInt64) CODEC(Delta(8), ZSTD(1))
) ENGINE = MergeTree
PARTITION BY toYYYYMM(day)
ORDER BY (namespace, channel, datasource, day)
-- With the default of 64 KB, reading one granule of a narrow column would unpack dozens of its neighbours.
SETTINGS $DURABLE, index_granularity = 512, min_compress_block_size = 8192;

-- The blocks that compaction has replaced. Only a read of the past needs them.
CREATE TABLE IF NOT EXISTS replaced_blocks AS reading_blocks;

-- One row is what one rule said under one name in one run. It voids older annotations of that rule and name in
-- [replace_start, replace_end). A row without a channel or a name voids those of its rule and flow on every channel.
CREATE TABLE IF NOT EXISTS annotations (
  namespace LowCardinality(String),
  datasource String,
  channel LowCardinality(String),
  name LowCardinality(String),
  rule LowCardinality(String),
  flow LowCardinality(String),
  sequence_index UInt16,
  version UInt64,
  -- The datasource that the flow ran on, and the order among its annotations.
  origin String,
  position UInt32,
  replace_start Int64,
  replace_end Int64,
  times Array(Int64) CODEC(Delta(8), ZSTD(1)),
  data Array(String) CODEC(ZSTD(1))
) ENGINE = ReplacingMergeTree
ORDER BY (namespace, datasource, channel, version, origin, position)
SETTINGS $DURABLE, index_granularity = 512;
