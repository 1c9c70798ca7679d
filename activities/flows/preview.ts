import type { FlowEffects } from '../../domain/flows/execution.ts'
import { presentReadings } from '../../domain/readings/present.ts'
import { REMOVED, sliceReadings } from '../../domain/readings/readings.ts'
import { formatInstant, formatInstantOrNull } from '../../domain/time/instants.ts'

const ITEMS_SHOWN = 3000

/** What a dry run shows in place of storing it. Long series are cut; their counts and sums are whole. */
export function previewOf(effects: FlowEffects): Record<string, unknown> {
  return {
    series: effects.readings.map(({ datasource, channel, readings }) => {
      const kept = readings.values.filter((_, index) => readings.qualities[index] !== REMOVED)
      const sum = kept.reduce((total, value) => total + value, 0)
      return {
        datasource,
        channel,
        count: kept.length,
        sum,
        readings: presentReadings(sliceReadings(readings, 0, ITEMS_SHOWN)),
      }
    }),
    annotations: effects.annotations
      .filter(({ items }) => items.length > 0)
      .map(({ datasource, channel, name, rule, items }) => ({
        datasource,
        channel,
        name,
        rule,
        count: items.length,
        items: items.slice(0, ITEMS_SHOWN).map(({ time, data }) => ({ time: formatInstant(time), data })),
      })),
    tags: effects.tags.flatMap(({ datasource, changes }) =>
      changes.map((tag) => ({
        datasource,
        ...tag,
        validFrom: formatInstantOrNull(tag.validFrom),
      })),
    ),
    chainedFlows: effects.chainedFlows.map(({ flowId, datasource, countdown }) => ({ flowId, datasource, countdown })),
    requestedRuns: effects.requestedRuns,
  }
}
