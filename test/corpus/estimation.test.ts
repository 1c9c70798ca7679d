import { expect, test } from 'vitest'
import { countReplaced, measureErrors } from '../../bench/estimation/measure.ts'
import { loadMeters } from '../../bench/estimation/meters.ts'
import { corpusPath } from '../support/corpus.ts'

test.each([
  ['buildings', 60, 2, 0.4],
  ['households', 13, 6, 0.1],
])(
  'standard_vee beats the textbook methods on %s, and leaves their real readings alone',
  async (group, count, gaps, target) => {
    const meters = await loadMeters(corpusPath('data'), group)
    expect(meters).toHaveLength(count)
    expect((await measureErrors(meters, { gaps, seed: 7 })).gain).toBeGreaterThan(target)
    const { replaced, readings } = await countReplaced(meters)
    expect(replaced / readings).toBeLessThan(1e-4)
  },
)
