import type { Outcome } from '../runs/run.ts'

/** How many datasources had each outcome, with the message of the first. */
export type Tally = Partial<Record<Outcome, { count: number; datasource: string; message: string }>>

const OUTCOMES = ['succeeded', 'stopped', 'cancelled', 'failed'] as const

export function addTallies(earlier: Tally, later: Tally): Tally {
  const sum = { ...later, ...earlier }
  for (const outcome of OUTCOMES) {
    const [first, second] = [earlier[outcome], later[outcome]]
    if (first && second) sum[outcome] = { ...first, count: first.count + second.count }
  }
  return sum
}

export function countsOf({ succeeded, stopped, cancelled, failed }: Tally): Record<Outcome, number> {
  return {
    succeeded: succeeded?.count ?? 0,
    stopped: stopped?.count ?? 0,
    cancelled: cancelled?.count ?? 0,
    failed: failed?.count ?? 0,
  }
}
