import { posix } from 'node:path'
import { quote, Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import { LIMITS, mebibytes } from '../limits.ts'
import { openSheet, type Sheet } from '../table/sheet.ts'
import { TableWriter } from '../table/writer.ts'
import { localName, type XmlEvents, xmlParser } from '../trees/xml.ts'
import type { Zip } from './unpack.ts'
import { numericCell, type Style, styleOf } from './xlsx-cells.ts'

export const WORKBOOK = 'xl/workbook.xml'

interface Workbook {
  sheets: { name: string; member: string; isHidden: boolean }[]
  strings: string[]
  styles: Style[]
  system: 1900 | 1904
}

const ignore = (): void => {}

async function parse(job: Job, zip: Zip, member: string, events: Partial<XmlEvents>): Promise<void> {
  const parser = xmlParser({ open: ignore, text: ignore, close: ignore, ...events })
  for await (const chunk of zip.read(member)) {
    parser.write(chunk)
    await job.breathe()
  }
  parser.end()
}

const unescaped = (text: string): string =>
  text.replace(/_x([\dA-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))

async function stringsOf(job: Job, zip: Zip, member: string): Promise<string[]> {
  if ((zip.members.get(member)?.uncompressedSize ?? 0) > LIMITS.sharedStringBytes) {
    throw new Unreadable(
      `the workbook has more text than the limit of ${mebibytes(LIMITS.sharedStringBytes)}; save it as CSV`,
      { status: 413 },
    )
  }
  const strings: string[] = []
  let [text, isText, isPhonetic] = ['', false, false]
  await parse(job, zip, member, {
    open(name): void {
      isText = name === 't' && !isPhonetic
      if (name === 'rPh') isPhonetic = true
    },
    text(more): void {
      if (isText) text += more
    },
    close(name): void {
      isText = false
      if (name === 'rPh') isPhonetic = false
      if (name !== 'si') return
      strings.push(unescaped(text))
      text = ''
    },
  })
  return strings
}

async function stylesOf(job: Job, zip: Zip, member: string): Promise<Style[]> {
  const codes = new Map<string, string>()
  const styles: Style[] = []
  let isCellFormats = false
  await parse(job, zip, member, {
    open(name, { numFmtId = '0', formatCode = '' }): void {
      if (name === 'numFmt') codes.set(numFmtId, formatCode)
      if (name === 'cellXfs') isCellFormats = true
      if (name === 'xf' && isCellFormats) styles.push(styleOf(Number(numFmtId), codes.get(numFmtId)))
    },
    close(name): void {
      if (name === 'cellXfs') isCellFormats = false
    },
  })
  return styles
}

async function workbookOf(job: Job, zip: Zip): Promise<Workbook> {
  const members = new Map<string, string>()
  await parse(job, zip, 'xl/_rels/workbook.xml.rels', {
    open(_, { Id = '', Type = '', Target = '' }): void {
      const member = posix.resolve('/xl', Target).slice(1)
      members.set(Type.endsWith('/worksheet') ? Id : posix.basename(Type), member)
    },
  })
  const strings = members.get('sharedStrings') ?? 'xl/sharedStrings.xml'
  const styles = members.get('styles') ?? 'xl/styles.xml'
  const workbook: Workbook = {
    sheets: [],
    strings: zip.members.has(strings) ? await stringsOf(job, zip, strings) : [],
    styles: zip.members.has(styles) ? await stylesOf(job, zip, styles) : [],
    system: 1900,
  }
  await parse(job, zip, WORKBOOK, {
    open(name, attributes): void {
      if (name === 'workbookPr' && /^(?:1|true)$/.test(attributes.date1904 ?? '')) workbook.system = 1904
      const member = members.get(Object.entries(attributes).find(([key]) => localName(key) === 'id')?.[1] ?? '')
      if (name === 'sheet' && member)
        workbook.sheets.push({ name: attributes.name ?? '', member, isHidden: /hidden/i.test(attributes.state ?? '') })
    },
  })
  return workbook
}

function columnOf(reference: string): number {
  let column = 0
  for (let index = 0; reference.charCodeAt(index) >= 65; index++)
    column = column * 26 + (reference.charCodeAt(index) & 31)
  return column - 1
}

async function stageSheet(
  job: Job,
  zip: Zip,
  member: string,
  { strings, styles, system }: Workbook,
): Promise<TableWriter> {
  const writer = new TableWriter(job.scratchPath())
  let cells: string[] = []
  let cell: Record<string, string> = {}
  let [line, column, text, isValue, isFormula] = [0, -1, '', false, false]
  const cellText = (): string => {
    if (isFormula && text === '' && cell.t !== 'str') return '#FORMULA WITHOUT A SAVED RESULT'
    if (cell.t === 's') return strings[Number(text || Number.NaN)] ?? ''
    if (cell.t === 'b') return text === '1' ? 'true' : 'false'
    return cell.t && cell.t !== 'n'
      ? unescaped(text)
      : numericCell(text, styles[Number(cell.s ?? 0)] ?? 'number', system)
  }
  await parse(job, zip, member, {
    open(name, attributes): void {
      isValue = name === 'v' || name === 't'
      if (name === 'f') isFormula = true
      else if (name === 'c') {
        cell = attributes
        column = cell.r ? columnOf(cell.r) : column + 1
        text = ''
        isFormula = false
        if (column >= LIMITS.columns)
          throw new Unreadable(`the row has more than ${LIMITS.columns} cells, which is the limit`, {
            line,
            status: 413,
          })
      } else if (name === 'row') {
        line = /^\d+$/.test(attributes.r ?? '') ? Number(attributes.r) : line + 1
        column = -1
        cells = []
      }
    },
    text(more): void {
      if (isValue) text += more
    },
    close(name): void {
      isValue = false
      if (name === 'c' && (text !== '' || isFormula)) cells[column] = cellText()
      else if (name === 'row' && cells.length > 0) writer.write(line, cells)
    },
  })
  return writer
}

/** The worksheets to read: the one that the user names, or else all that are visible and not empty. */
export async function sheetsOfWorkbook(job: Job, zip: Zip, part: Part): Promise<Sheet[]> {
  const workbook = await workbookOf(job, zip)
  const wanted = job.options.sheet
  const chosen = workbook.sheets.filter(({ name, isHidden }) => (wanted === undefined ? !isHidden : name === wanted))
  if (chosen.length === 0 && wanted !== undefined) {
    throw new Unreadable(
      `--sheet: there is no worksheet ${quote(wanted)}; there are ${workbook.sheets.map(({ name }) => quote(name)).join(', ')}`,
    )
  }
  const sheets: Sheet[] = []
  for (const { name, member } of chosen) {
    const label = chosen.length > 1 ? [part.label, name].filter(Boolean).join(': ') : part.label
    const sheet = await openSheet(
      job,
      (await stageSheet(job, zip, member, workbook)).finish(),
      { ...part, label },
      name,
    )
    if (sheet.head.length > 0) sheets.push(sheet)
  }
  return sheets
}
