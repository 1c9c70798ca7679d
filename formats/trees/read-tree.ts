import { quote, Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import { mapsColumns, readSheets } from '../read-sheets.ts'
import { readGreenButton } from '../standards/green-button.ts'
import { isMarketSeries, readMarketDocument } from '../standards/market-document.ts'
import type { TextFile } from '../text/decode.ts'
import { sheetsOfTree } from './records.ts'
import { pathNamed, pathsUnder, type Tree, walkTree } from './walk.ts'

export function syntaxOf(head: string): Tree['syntax'] | undefined {
  if (/^\s*<(?:[?!]|[\p{L}_][^\s>]*(?:\s[^>]*)?>(?![,;\t]))/u.test(head)) return 'xml'
  // JSON under a comment or a code fence is still JSON, and is told that it is not well formed.
  return /^\s*(?:(?:\/\/|#|```).*\s+)?(?:\{\s*["}]|\[\s*(?:[[\]{"]|$))/.test(head) ? 'json' : undefined
}

/** Reads JSON or XML: a standard document by its rules, and any other by its records. */
export async function readTree(job: Job, part: Part, text: TextFile, syntax: Tree['syntax']): Promise<void> {
  if (
    /^\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<(?:!doctype html|html|table)\b/is.test(text.head.slice(0, 2000)) ||
    text.head.includes('urn:schemas-microsoft-com:office:spreadsheet')
  ) {
    throw new Unreadable(
      'the file is a web page or an XML spreadsheet; open it in a spreadsheet and save it as XLSX or CSV',
      { status: 415 },
    )
  }
  const tree: Tree = { ...text, syntax, root: pathNamed('') }
  await walkTree(job, tree, () => 'drop').next()
  const paths = pathsUnder(tree.root)
  const has = (name: RegExp): boolean => paths.some((path) => name.test(path.name))
  if (!mapsColumns(job.input.transformation) && job.input.transformation?.records === undefined) {
    if (paths.some(isMarketSeries)) {
      job.formats.add('cim')
      return readMarketDocument(job, tree, part)
    }
    if (has(/^IntervalBlock$/) && has(/^timePeriod$|^ReadingType$/) && has(/^entry$/)) {
      job.formats.add('green-button')
      return readGreenButton(job, tree, part)
    }
    if (has(/_MarketDocument$|^Fault$/)) {
      const reason = paths
        .filter(({ name, parent }) => parent?.name === 'Reason' || name === 'faultstring')
        .map((path) => path.text.trim())
      throw new Unreadable(
        `the document holds no time series${reason.length > 0 ? `; its reason is ${quote(reason.join(' '))}` : ''}`,
      )
    }
  }
  job.formats.add(syntax)
  await readSheets(job, await sheetsOfTree(job, tree, part))
}
