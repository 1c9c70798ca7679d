import { join } from 'node:path'
import type { ReadOptions } from '../domain/ingestion/options.ts'
import { Pacer } from '../domain/pacer.ts'
import { zoneCache } from '../domain/time/zones.ts'
import { Findings, Unreadable } from './findings.ts'
import type { Job, ReadFileInput } from './job.ts'
import { LIMITS } from './limits.ts'
import { MasterData } from './mapping/master-data.ts'
import { makeScratch } from './scratch.ts'
import { Collector } from './series/collector.ts'
import { Runs } from './series/runs.ts'

const BUSY_MILLISECONDS = 10

function optionsOf({ options, transformation = {} }: ReadFileInput): ReadOptions {
  const settings = transformation.values ? {} : transformation
  const constant = (field: unknown): string | undefined => (typeof field === 'string' ? field : undefined)
  const describesDatasources = Boolean(settings.tags ?? settings.virtual ?? settings.name ?? settings.classifier)
  return {
    ...options,
    timezone: options.timezone ?? transformation.timezone,
    encoding: options.encoding ?? transformation.encoding,
    delimiter: options.delimiter ?? transformation.delimiter,
    sheet: options.sheet ?? transformation.sheet,
    onError: options.onError ?? transformation.onError,
    onConflict: options.onConflict ?? transformation.onConflict,
    // A transformation that leaves the layout to detection speaks for the standard formats too.
    datasource: options.datasource ?? (describesDatasources ? undefined : constant(settings.datasource)),
    channel: options.channel ?? constant(settings.channel),
    unit: options.unit ?? constant(settings.unit),
    kind: options.kind ?? settings.kind,
    power: options.power ?? settings.power,
    decimal: options.decimal ?? settings.decimal,
  }
}

/** Sets up the reading of one file. The caller removes the `scratch` folder. */
export async function startJob(input: ReadFileInput): Promise<{ job: Job; scratch: string }> {
  const scratch = await makeScratch()
  const options = optionsOf(input)
  const findings = new Findings()
  let scratchFiles = 0
  const scratchPath = (): string => join(scratch, String(scratchFiles++))
  const pacer = new Pacer(BUSY_MILLISECONDS)
  let stage = { from: 0, to: 1 }
  let reported = 0
  const job: Job = {
    input,
    options,
    findings,
    collector: new Collector(new Runs(scratchPath), options),
    masterData: new MasterData(),
    formats: new Set(),
    layouts: [],
    zoneOf: zoneCache(),
    scratchPath,
    async breathe(): Promise<void> {
      for (const reject of findings.takeRejects()) await input.onReject?.(reject)
      input.signal?.throwIfAborted()
      if (findings.badRows > LIMITS.badRows && options.onError !== 'skip') {
        throw new Unreadable(`reading stopped after more than ${LIMITS.badRows} bad rows`)
      }
      if (pacer.due) await pacer.rest()
    },
    stage(from, to): typeof stage {
      const previous = stage
      stage = { from, to }
      return previous
    },
    progress(fraction): void {
      const overall = stage.from + (stage.to - stage.from) * Math.min(fraction, 1)
      if (overall < reported + 0.005 && !(overall === 1 && reported < 1)) return
      reported = overall
      input.onProgress?.(overall)
    },
  }
  return { job, scratch }
}
