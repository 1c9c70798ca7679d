import { writeFile } from 'node:fs/promises'
import { basename } from 'node:path'
import type { Command } from 'commander'
import { Document, isCollection, visit } from 'yaml'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { type ReadOptions, readOptionsSchema } from '../../domain/ingestion/options.ts'
import { describeProblem, FileRefusal, type FileReport } from '../../domain/ingestion/report.ts'
import { type Transformation, transformationSchema } from '../../domain/ingestion/transformation.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { readDocument } from '../definitions/documents.ts'
import { sizeOf } from '../files.ts'
import { counted, formatTable, printable } from '../table.ts'
import { withFlagsOf } from './flags.ts'

const SERIES_SHOWN = 50

interface Flags extends ReadOptions {
  transformation?: string
  map?: string
  save?: string
  json?: boolean
}

function toYaml(transformation: Transformation): string {
  const document = new Document(transformation)
  visit(document, {
    Pair(_, { key, value }, path): void {
      if (isCollection(value) && (path.length > 2 || !/^(?:time|values)$/.test(String(key)))) value.flow = true
    },
  })
  return document.toString({ lineWidth: 120, flowCollectionPadding: false })
}

function printList(title: string, lines: string[], more = 0): void {
  if (lines.length === 0) return
  console.log(`\n${title}`)
  for (const line of lines) console.log(`  ${printable(line)}`)
  if (more > 0) console.log(`  and ${more.toLocaleString('en-US')} more`)
}

function printProblems({ problems, problemCount, assumptions }: FileReport): void {
  printList('Assumed', assumptions)
  printList('Problems', problems.map(describeProblem), problemCount - problems.length)
}

function printReport(name: string, report: FileReport): void {
  const { series, seriesCount, duplicates, transformation } = report
  const repeats = duplicates > 0 ? `, ${counted(duplicates, 'exact duplicate')}` : ''
  const counts = `${counted(report.readingCount, 'reading')}, ${counted(report.datasourceCount, 'datasource')}`
  console.log(`${printable(name)}: ${report.format}, ${counts}${repeats}`)
  const rows = series
    .slice(0, SERIES_SHOWN)
    .map((one) => [
      one.datasource,
      one.channel,
      one.interval ?? one.kind,
      String(one.count),
      one.kind === 'register' ? `${one.first} to ${one.last}` : String(Number(one.sum.toPrecision(12))),
      one.unit,
      ...[one.start, one.end].map((time) => time.replace(/(?::00)?\.000Z$/, 'Z')),
    ])
  if (rows.length > 0)
    console.log(`\n${formatTable(['DATASOURCE', 'CHANNEL', 'EVERY', 'COUNT', 'SUM', 'UNIT', 'START', 'END'], rows)}`)
  if (seriesCount > rows.length) console.log(`and ${(seriesCount - rows.length).toLocaleString('en-US')} more series`)
  printProblems(report)
  if (transformation)
    printList('Transformation (--save FILE writes it, to edit and reuse)', toYaml(transformation).trimEnd().split('\n'))
}

async function save(file: string, { transformation, format }: FileReport): Promise<void> {
  if (!transformation) throw new Refusal(`--save: no single layout was detected in this file (${format})`)
  await writeFile(file, toYaml(transformation), { flag: 'wx' }).catch((cause: unknown) => {
    throw new Refusal(`--save: cannot write ${file}: ${messageOf(cause)}`, { cause })
  })
}

async function inspect(path: string, flags: Flags): Promise<void> {
  await sizeOf(path)
  const mapped =
    flags.map === undefined
      ? undefined
      : await (await import('../messages/inspect-message.ts')).inspectMessage(path, flags.map)
  const printJson = (report: object): void =>
    console.log(JSON.stringify({ message: mapped?.message, ...report }, null, 2))
  if (mapped && !flags.json) console.log(`${mapped.table}\n`)
  if (mapped && !mapped.ingest)
    return flags.json ? printJson({ series: [], problems: [] }) : console.log('No series to ingest')
  const options = parseOrRefuse(readOptionsSchema, { ...mapped?.ingest, ...flags }, 'options')
  const file = flags.transformation
  const transformation =
    file === undefined ? undefined : parseOrRefuse(transformationSchema, await readDocument(file), file)
  // Loaded here, so that other commands start without the parsers.
  const { readFile } = await import('../../formats/read-file.ts')
  const name = basename(path)
  try {
    const report = await readFile({ path, name, transformation, options, onContent: async () => {} })
    if (flags.json) printJson(report)
    else printReport(name, report)
    if (flags.save !== undefined) await save(flags.save, report)
  } catch (error) {
    if (error instanceof FileRefusal && flags.json) printJson(error.report)
    else if (error instanceof FileRefusal && error.report.problemCount > 1) printProblems(error.report)
    throw error
  }
}

export function addInspect(program: Command): void {
  const command = program
    .command('inspect <file>')
    .description('say what is in a file; needs no server and stores nothing')
    .option('--transformation <file>', 'how to read it, in YAML or JSON (default: detect the layout)')
    .option('--map <file>', 'a message map: also show the common message that it makes of a market message')
    .option('--save <file>', 'write the detected transformation to a new file')
    .option('--json', 'print the report as JSON')
  withFlagsOf(readOptionsSchema, command).action(inspect)
}
