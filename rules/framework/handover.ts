import type { TimeRange } from '../../domain/time/instants.ts'
import { DataFrame } from '../series/frame.ts'
import { readContexts, writeContexts } from './contexts.ts'

/** The results that a flow did not store, as a flow that it chained gets them. */
export interface Handover {
  results: DataFrame
  /** The names of those that were too large to come along. */
  withheld: string[]
}

/** A month of quarter-hours. They travel as text, for a whole batch of datasources at once. */
export const MAX_HANDED_READINGS = 3000

export function writeHandover(unstored: Handover, range: TimeRange): string | undefined {
  const { results, withheld }: Handover = { results: new DataFrame(), withheld: [...unstored.withheld] }
  let room = MAX_HANDED_READINGS
  for (const [name, series] of unstored.results.slice(range)) {
    if (series.length > room) withheld.push(name)
    else {
      results.set(name, series)
      room -= series.length
    }
  }
  return results.columns.length + withheld.length > 0 ? writeContexts({ results, withheld }) : undefined
}

export function readHandover(text: string | undefined): Handover {
  return text ? readContexts(text) : { results: new DataFrame(), withheld: [] }
}
