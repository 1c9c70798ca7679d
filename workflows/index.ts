export { aggregateGroups, aggregation } from './aggregation/aggregation.ts'
export { followChanges } from './aggregation/follow-changes.ts'
export { ingestion } from './ingestion/ingestion.ts'
export { moreChildren } from './runs/children.ts'
