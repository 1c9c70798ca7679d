import { countReplaced, GAP_HOURS, METHODS, measureErrors } from './measure.ts'
import { type Group, loadMeters } from './meters.ts'

const GAPS: [Group, number][] = [
  ['buildings', 5],
  ['gas', 20],
  ['households', 20],
]

const [data] = process.argv.slice(2)
if (!data) throw new Error("Give the corpus's data folder: npm run bench:estimation -- FOLDER")

const percent = (share: number): string => `${(share * 100).toFixed(1)}%`
const row = (cells: string[]): void => console.log(`| ${cells.join(' | ')} |`)

for (const [group, gaps] of GAPS) {
  const meters = await loadMeters(data, group)
  const { byLength, overall, gain, bias } = await measureErrors(meters, { gaps })
  console.log(`\n${group}: ${meters.length} meters, ${gaps} gaps of each length in each\n`)
  row(['Method', ...GAP_HOURS.map((hours) => `${hours} h`), 'Mean'])
  row(new Array(GAP_HOURS.length + 2).fill('---'))
  for (const method of METHODS) row([method, ...[...byLength[method], overall[method]].map(percent)])
  console.log(`\nstandard_vee: ${percent(gain)} below the better of the others, with a bias of ${percent(bias)}`)
  const byMedian = await measureErrors(meters, { gaps, params: { statistic: 'median' } })
  console.log(`with statistic: median: ${percent(byMedian.gain)} below, with a bias of ${percent(byMedian.bias)}`)
  const { replaced, readings } = await countReplaced(meters)
  console.log(`on the files as they are, it replaces ${replaced} of ${readings} readings`)
}
