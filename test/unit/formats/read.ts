import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parse } from 'yaml'
import type { ReadOptions } from '../../../domain/ingestion/options.ts'
import { FileRefusal } from '../../../domain/ingestion/report.ts'
import { transformationSchema } from '../../../domain/ingestion/transformation.ts'
import { QUALITIES } from '../../../domain/readings/readings.ts'
import { type ReadFileInput, readFile } from '../../../formats/read-file.ts'

type Settings = ReadOptions & { name?: string; transformation?: string | object; input?: Partial<ReadFileInput> }

const minutes = (time: number) => new Date(time).toISOString().replace(':00.000Z', 'Z')

/** Reads `content` as a file. Each reading comes as `[start, minutes, value]`. */
export async function read(content: string | Uint8Array, settings: Settings = {}) {
  const { name = 'm1.csv', transformation, input, ...options } = settings
  const folder = await mkdtemp(join(tmpdir(), 'formats-test-'))
  const path = join(folder, 'file')
  await writeFile(path, content)
  const [contents, rejects] = [[], []]
  try {
    const report = await readFile({
      path,
      name,
      options,
      transformation:
        transformation &&
        transformationSchema.parse(typeof transformation === 'string' ? parse(transformation) : transformation),
      onContent: async (piece) => void contents.push(piece),
      onReject: (reject) => void rejects.push(reject),
      ...input,
    })
    const pieces = contents.filter(({ type }) => type === 'series')
    return {
      ...report,
      rejects,
      pieces,
      datasources: contents.filter(({ type }) => type === 'datasource'),
      readings: pieces.flatMap(({ readings: { times, lengths, values } }) =>
        Array.from(times, (time, index) => [minutes(time), lengths[index] / 60_000, values[index]]),
      ),
      qualities: pieces.flatMap(({ readings }) => Array.from(readings.qualities, (code) => QUALITIES[code])),
    }
  } finally {
    await rm(folder, { recursive: true })
  }
}

/** The refusal that reading `content` must end in. */
export async function refusal(content: string | Uint8Array, settings: Settings = {}) {
  const outcome = await read(content, settings).catch((error) => error)
  if (outcome instanceof FileRefusal) return outcome
  throw outcome instanceof Error ? outcome : new Error(`the file was accepted: ${JSON.stringify(outcome.series)}`)
}

export const lines = (...rows: string[]) => `${rows.join('\n')}\n`
