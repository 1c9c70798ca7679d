import { createWriteStream } from 'node:fs'
import { extname } from 'node:path'
import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { type ExportQuery, exportFormatSchema, exportQuerySchema } from '../../domain/ingestion/export.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { type ClientFlags, connect, withClientFlags } from '../connect.ts'
import { writeWhole } from '../files.ts'
import { withFlagsOf } from './flags.ts'

interface Flags extends ClientFlags, ExportQuery {
  output?: string
}

async function exportReadings(flags: Flags): Promise<void> {
  const { output } = flags
  const format = flags.format ?? exportFormatSchema.safeParse(extname(output ?? '').slice(1)).data
  const query = parseOrRefuse(exportQuerySchema, { ...flags, format }, 'options')
  if (format === 'parquet' && !output && process.stdout.isTTY)
    throw new Refusal('Parquet is binary; give --output FILE')
  const answer = await connect(flags).open('GET', '/v1/export', { query })
  try {
    if (output) await writeWhole(output, (partial) => pipeline(answer, createWriteStream(partial)))
    else await pipeline(answer, process.stdout)
  } catch (cause) {
    throw new Refusal(`the export is not complete: ${messageOf(cause)}`, { cause })
  }
}

export function addExport(program: Command): void {
  const command = program
    .command('export')
    .description('write readings as CSV, JSON or Parquet')
    .option('-o, --output <file>', 'the file to write, whose extension sets the format (default: standard output)')
  withClientFlags(withFlagsOf(exportQuerySchema, command)).action(exportReadings)
}
