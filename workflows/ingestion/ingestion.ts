import type { IngestionSteps } from '../../activities/ingestion/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { publish } from '../runs/publish.ts'
import { longSteps } from '../steps.ts'

/** Parses and checks a stored file, publishes all of it or nothing, and runs the flow that its transformation names. */
export async function ingestion(ref: RunRef): Promise<void> {
  await carryOut(ref, async (run) => {
    await publish(await longSteps<IngestionSteps>('Parse and check the file').parseFile(run))
    return undefined
  })
}
