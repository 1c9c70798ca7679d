import {
  condition,
  continueAsNew,
  defineSignal,
  isCancellation,
  log,
  setHandler,
  TemporalFailure,
} from '@temporalio/workflow'
import type { UpkeepSteps } from '../../activities/upkeep/index.ts'
import { longSteps } from '../steps.ts'
import { compactAll } from './compaction.ts'

const PAUSE = '1 minute'
const PAUSES_PER_ROUND = 10

/** A chore that fails must not end the upkeep: it is tried again next time. */
async function attempt(chore: () => Promise<void>): Promise<void> {
  try {
    await chore()
  } catch (error) {
    if (!(error instanceof TemporalFailure) || isCancellation(error)) throw error
    log.warn('A chore of the upkeep failed', { error })
  }
}

/** Looks after runs every minute and after storage every ten, for ever. The signal `now` starts a round at once. */
export async function upkeep(since = 0, asked = false): Promise<void> {
  let hurry = asked
  setHandler(defineSignal('now'), () => {
    hurry = true
  })
  for (let pause = 1, last = false; !last; pause++) {
    last = (await condition(() => hurry, PAUSE)) || pause === PAUSES_PER_ROUND
    if (last) hurry = false
    await attempt(() => longSteps<UpkeepSteps>('Start or end the runs that have no workflow').tidyRuns())
  }
  let surveyedAt = since
  await attempt(async () => {
    const plan = await longSteps<UpkeepSteps>('Drop what has expired, and find the crowded months').planUpkeep(since)
    await compactAll(plan.compactions)
    surveyedAt = plan.surveyedAt
  })
  await continueAsNew<typeof upkeep>(surveyedAt, hurry)
}
