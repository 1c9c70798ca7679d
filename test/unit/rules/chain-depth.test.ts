import { expect, test } from 'vitest'
import { EffectChecker } from '../../../activities/flows/check-effects.ts'
import { ALL_TIME } from '../../../domain/time/instants.ts'
import { noEffects } from '../../../sandbox/flows/outcomes.ts'

/** Each of these is decided before the store is asked, so there is none. */
const check = (depth, effects) =>
  new EffectChecker(undefined, { run: { depth }, setting: {} }).check({ ...noEffects(), ...effects })

test('a run 20 deep may end, but may start no other', async () => {
  // The countdown is what is checked next, so its refusal shows that the depth passed.
  const chainedFlows = [{ flowId: 'loop', datasource: 'm1', range: ALL_TIME, countdown: -1, flowProperties: {} }]
  await expect(check(19, { chainedFlows })).rejects.toThrow('countdown')
  await expect(check(20, { chainedFlows })).rejects.toThrow('depth limit of 20; look for a loop')
  await expect(check(20, { requestedRuns: [{ kind: 'aggregation', body: {} }] })).rejects.toThrow('depth limit')
  expect(await check(20, {})).toEqual([])
})
