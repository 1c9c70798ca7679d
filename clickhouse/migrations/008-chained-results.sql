-- What the flow before this one computed on the datasource and did not store.
ALTER TABLE run_targets ADD COLUMN IF NOT EXISTS results String DEFAULT '';
