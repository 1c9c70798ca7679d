export type { Attributes, Quality } from '../domain/readings/readings.ts'
export type { TimeRange } from '../domain/time/instants.ts'
export { type Channel, type ChannelClassifier, Datasource } from './framework/datasource.ts'
export { FlowCancelException, FlowStopException } from './framework/exceptions.ts'
export type { RuleLogger } from './framework/logger.ts'
export type { ChainOptions } from './framework/requests.ts'
export { RuleResult } from './framework/result.ts'
export { AbstractRule, type PreparedContext } from './framework/rule.ts'
export type { AnnotationOptions, TimeseriesOptions } from './framework/storage.ts'
export { type RecordedTag, Tag, type TagFields } from './framework/tag.ts'
export { AbstractTransformRule } from './framework/transform-rule.ts'
export { DataFrame } from './series/frame.ts'
export { chosenBounds, findGaps } from './series/gaps.ts'
export type { Point } from './series/points.ts'
export { Series } from './series/series.ts'
export { Windows } from './series/statistics.ts'
export {
  type DurationInput,
  type LocalTime,
  localTime,
  type RangeInput,
  type TimeInput,
  toMillis,
} from './series/time.ts'
export * from './standard/library.ts'
export { type TestCase, type TestOutcome, testRule } from './testing.ts'
