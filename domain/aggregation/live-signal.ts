/** How writers reach the workflow that keeps a namespace's live aggregations up to date. */
export const LIVE = {
  workflow: 'followChanges',
  signal: 'changed',
  id: 'live-aggregations',
  summary: 'Keep live aggregations up to date',
  debounceMs: 1000,
} as const
