-- Tells an upload that was broken off from one that is under way. Writers never name it.
ALTER TABLE file_chunks ADD COLUMN IF NOT EXISTS written_at DateTime MATERIALIZED now();

-- What one attempt at a batch of compaction is about to write. Here `namespace` is followed by a colon and the attempt.
CREATE TABLE IF NOT EXISTS staged_blocks AS reading_blocks
ENGINE = MergeTree
PARTITION BY substringIndex(namespace, ':', 1)
ORDER BY tuple()
SETTINGS $DURABLE;

-- For a block that was read, its key as in `redundant_blocks`. Empty for a block that is new.
ALTER TABLE staged_blocks ADD COLUMN IF NOT EXISTS key FixedString(16) CODEC(NONE);
