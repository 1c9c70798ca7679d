import { rm } from 'node:fs/promises'
import { Expansion, gunzip, saveChunks, Zip } from './containers/unpack.ts'
import { sheetsOfWorkbook, WORKBOOK } from './containers/xlsx.ts'
import { quote, Unreadable } from './findings.ts'
import type { Job, Part } from './job.ts'
import { LIMITS, mebibytes } from './limits.ts'
import { mapsColumns, readSheets } from './read-sheets.ts'
import { nemFormatOf, readNem } from './standards/nem.ts'
import { openDelimited } from './table/delimited.ts'
import { type Sheet, within } from './table/sheet.ts'
import { decodeText, headOf } from './text/decode.ts'
import { readTree, syntaxOf } from './trees/read-tree.ts'

/** Formats that people send and that cannot be read, by their first bytes. */
const FOREIGN = [
  ['d0cf11e0', 'an old Excel workbook (.xls), or one with a password; save it as XLSX without a password, or as CSV'],
  ['255044462d', 'a PDF; ask for the data as CSV or XLSX'],
  ['50415231', 'Parquet, which can be exported but not ingested; convert it to CSV'],
  ['377abcaf', 'a 7z archive; unpack it, or use zip or gzip'],
  ['52617221', 'a RAR archive; unpack it, or use zip or gzip'],
  ['554e413a2b', 'EDIFACT; convert it to CSV'],
  ['554e422b', 'EDIFACT; convert it to CSV'],
] as const

const SYSTEM_FILE = /(?:^|\/)(?:__MACOSX\/|\.[^/.]|~\$|Thumbs\.db$|desktop\.ini$)/i
const DOCUMENT = /\.(?:pdf|docx?|html?|png|jpe?g|md|xsd|xslt?)$|(?:^|\/)(?:read_?me|licen[cs]e)[^/]*$/i

interface Nesting {
  expansion: Expansion
  depth: number
}

async function readTables(job: Job, sheets: Sheet[], format: string): Promise<void> {
  const [first] = sheets
  const nem = first && sheets.length === 1 && !mapsColumns(job.input.transformation) ? nemFormatOf(first) : undefined
  job.formats.add(nem ?? format)
  await (first && nem ? readNem(job, first) : readSheets(job, sheets))
}

async function readZip(job: Job, part: Part, zip: Zip, nesting: Nesting): Promise<void> {
  if (zip.members.has(WORKBOOK)) return readTables(job, await sheetsOfWorkbook(job, zip, part), 'xlsx')
  if (zip.members.has('mimetype') || zip.members.has('[Content_Types].xml')) {
    throw new Unreadable('the file is an office document that is not XLSX; save it as XLSX or CSV', { status: 415 })
  }
  job.formats.add('zip')
  const names = [...zip.members.keys()].filter((name) => !SYSTEM_FILE.test(name))
  const { from, to } = job.stage(0, 0)
  for (const [index, name] of names.entries()) {
    if (DOCUMENT.test(name)) {
      job.findings.assume(`${quote(name)} is a document, and was not read.`)
      continue
    }
    job.stage(from + ((to - from) * index) / names.length, from + ((to - from) * (index + 1)) / names.length)
    const path = await saveChunks(job, zip.read(name))
    await readPart(job, { path, name, label: part.label ? `${part.label}/${name}` : name }, nesting)
    await rm(path)
  }
}

/** Reads one file by what its bytes are, whatever its name says. */
export function readPart(job: Job, part: Part, outer?: Nesting): Promise<void> {
  return within(part, async () => {
    const { head, size } = await headOf(part.path)
    if (size > LIMITS.fileBytes)
      throw new Unreadable(`the file is larger than the limit of ${mebibytes(LIMITS.fileBytes)}`, { status: 413 })
    const magic = head.toString('hex', 0, 8)
    const foreign = FOREIGN.find(([start]) => magic.startsWith(start))?.[1]
    if (foreign) throw new Unreadable(`the file is ${foreign}`, { status: 415 })
    const [isZip, isGzip] = [/^504b0[35]0[46]/.test(magic), magic.startsWith('1f8b')]
    const nesting = { expansion: outer?.expansion ?? new Expansion(size), depth: (outer?.depth ?? 0) + 1 }
    if ((isZip || isGzip) && nesting.depth > LIMITS.archiveDepth) {
      throw new Unreadable(`archives are nested deeper than the limit of ${LIMITS.archiveDepth}`, { status: 413 })
    }
    if (isGzip) {
      job.formats.add('gzip')
      return readPart(job, { ...part, path: await saveChunks(job, gunzip(part.path, nesting.expansion)) }, nesting)
    }
    if (isZip) {
      const zip = await Zip.open(part.path, nesting.expansion)
      return readZip(job, part, zip, nesting).finally(() => zip.close())
    }
    const text = await decodeText(job, part)
    const syntax = job.options.delimiter === undefined ? syntaxOf(text.head) : undefined
    return syntax ? readTree(job, part, text, syntax) : readTables(job, [await openDelimited(job, part, text)], 'csv')
  })
}
