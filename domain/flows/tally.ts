import type { Outcome } from '../runs/run.ts'

/** How many datasources had each outcome, with the message of the one whose id comes first. */
export type Tally = Partial<Record<Outcome, { count: number; datasource: string; message: string }>>

const OUTCOMES = ['succeeded', 'stopped', 'cancelled', 'failed'] as const

export function addTallies(a: Tally, b: Tally): Tally {
  const sum = { ...a, ...b }
  for (const outcome of OUTCOMES) {
    const [first, second] = [a[outcome], b[outcome]]
    if (first && second)
      sum[outcome] = { ...(second.datasource < first.datasource ? second : first), count: first.count + second.count }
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
