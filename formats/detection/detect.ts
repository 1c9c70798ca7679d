import type { Transformation, ValueMapping } from '../../domain/ingestion/transformation.ts'
import { DAY } from '../../domain/time/zones.ts'
import { quote } from '../findings.ts'
import type { Job } from '../job.ts'
import { type Sheet, widthOf } from '../table/sheet.ts'
import { type Block, detectBlock } from './block.ts'
import { isDated, type Profile, profileOf } from './columns.ts'
import { type Frame, findFrame, NoLayout } from './frame.ts'
import { epochOf, SampleTimes, stepOf } from './instants.ts'
import { rowsBeyondHead } from './sample.ts'

const SAMPLE_CELLS = 60_000
const NAMES_LISTED = 12
const ROWS_SEARCHED = 50

export interface Detected {
  transformation: Transformation
  /** The first and last time sampled. */
  range: [number, number]
}

/** The layout `datasource,channel,timestamp,value`, about which nothing is guessed. */
function plainLayout({ head, ownColumns }: Sheet): Transformation | undefined {
  const isPlain = (cells: string[]): boolean =>
    ['datasource', 'channel', 'timestamp', 'value'].every((name) => cells.some((cell) => cell.toLowerCase() === name))
  const at = head.slice(0, ROWS_SEARCHED).findIndex(({ cells }) => isPlain(cells))
  const { cells: names, line } = head[at] ?? {}
  if (!names) return undefined
  const indexOf = (name: string): number => names.findIndex((heading) => heading.toLowerCase() === name)
  const source = (name: string): { column: string } | undefined =>
    indexOf(name) < 0 ? undefined : { column: names[indexOf(name)] ?? name }
  const rows = head.slice(at + 1, at + ROWS_SEARCHED).map(({ cells }) => cells)
  const epoch = epochOf(profileOf(indexOf('timestamp'), { rows, names, headings: names, ownColumns }))
  return {
    header: line,
    datasource: source('datasource'),
    channel: source('channel'),
    unit: source('unit'),
    quality: source('quality'),
    time: {
      start: source('timestamp'),
      end: source('end'),
      interval: source('end') ? undefined : source('interval'),
      epoch,
    },
    values: [{ ...source('value') }],
  }
}

async function profilesOf(job: Job, { ownColumns }: Sheet, frame: Frame): Promise<Profile[]> {
  const { names, headings } = frame
  const usual = frame.rows.map((cells) => cells.length).sort((a, b) => a - b)[frame.rows.length >> 1] ?? 0
  const width = names.length === 0 || names.length === usual ? Math.max(usual, widthOf(headings)) : widthOf(headings)
  const kept = Math.max(10, Math.floor(SAMPLE_CELLS / width / 2))
  const rows = frame.rows.length > 2 * kept ? [...frame.rows.slice(0, kept), ...frame.rows.slice(-kept)] : frame.rows
  const profiles: Profile[] = []
  for (let index = 0; index < width; index++) {
    const profile = profileOf(index, { ...frame, rows, ownColumns })
    // Headings change from block to block, so there only a position names a column.
    profiles.push(frame.hasSections ? { ...profile, column: index + 1 } : profile)
    await job.breathe()
  }
  return profiles
}

/** Tables side by side: each begins where the heading of the first date column comes again. */
function sideBySide(profiles: Profile[]): Profile[][] {
  const first = profiles.find(({ kind }) => isDated(kind))
  if (!first) return [profiles]
  const followsValues = ({ index }: Profile): boolean =>
    profiles.slice(first.index, index).some(({ kind }) => kind === 'number')
  const starts = profiles.filter(
    (profile) => isDated(profile.kind) && profile.words === first.words && followsValues(profile),
  )
  const bounds = [0, ...starts.map(({ index }) => index - first.index), profiles.length]
  return bounds.slice(1).map((end, index) => profiles.slice(bounds[index], end))
}

/** The values of several tables, each with its own times. A channel that an earlier table has gets a number. */
function mergedValues(blocks: Block[]): ValueMapping[] {
  return blocks.flatMap(({ shared, values }, position) =>
    values.map((value) => {
      const isTaken =
        position > 0 &&
        typeof value.channel === 'string' &&
        blocks[0]?.values.some(({ channel }) => channel === value.channel)
      return { ...shared, ...value, ...(isTaken && { channel: `${value.channel} ${position + 1}` }) }
    }),
  )
}

function noteUnread({ findings }: Job, profiles: Profile[], blocks: Block[]): void {
  const used = new Set(blocks.flatMap((block) => block.used))
  const unread = profiles.filter((profile) => profile.kind !== 'blank' && !profile.isContext && !used.has(profile))
  if (unread.length === 0) return
  const listed = unread
    .slice(0, NAMES_LISTED)
    .map(({ column }) => (typeof column === 'string' ? quote(column) : `column ${column}`))
  findings.assume(
    `Not read: ${listed.join(', ')}${unread.length > NAMES_LISTED ? ' and more' : ''}; a transformation can map them.`,
  )
}

/** Works out how a table is laid out, and says so as a transformation. */
export async function detectLayout(job: Job, sheet: Sheet): Promise<Detected> {
  const plain = plainLayout(sheet)
  if (plain) return { transformation: plain, range: [Number.NaN, Number.NaN] }
  if (sheet.head.length === 1 && !/\d\d/.test(sheet.head[0]?.cells.join() ?? ''))
    throw new NoLayout('there is a header but no row under it')
  const frame = findFrame(sheet, await rowsBeyondHead(job, sheet), job.input.transformation?.header)
  const profiles = await profilesOf(job, sheet, frame)
  const times = new SampleTimes(job.options.dateOrder)
  const all = sideBySide(profiles).map((table) =>
    detectBlock({ job, profiles: table, titles: frame.titles, times }, frame),
  )
  // Beside a table of intervals, a table of days or months only sums it up.
  const fine = all.filter(({ walls }) => (stepOf(walls) ?? DAY) < DAY)
  const blocks = fine.length > 0 ? fine : all
  noteUnread(job, profiles, blocks)
  const [first, second] = blocks
  const walls = (first?.walls ?? []).filter((wall) => !Number.isNaN(wall))
  return {
    transformation: {
      header: sheet.ownColumns === undefined ? (frame.line ?? false) : undefined,
      sections: frame.hasSections || undefined,
      ...(second ? { values: mergedValues(blocks) } : { ...first?.shared, values: first?.values }),
    },
    range: [Math.min(...walls), Math.max(...walls)],
  }
}
