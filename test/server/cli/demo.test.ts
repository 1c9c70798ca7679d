import { rmSync } from 'node:fs'
import { expect, it, onTestFinished } from 'vitest'
import { metersCsv, readingsCsv } from '../../../cli/demo/fleet.ts'
import { runCli, tempFolder } from '../../support/process.ts'

const rowsOf = (pieces) =>
  [...pieces]
    .join('')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','))

/** Each reading goes to the district that its meter was in on that local day. */
function naiveTotals() {
  const districts = new Map()
  for (const [meter, from, , district] of rowsOf(metersCsv()))
    districts.set(meter, [...(districts.get(meter) ?? []), { from, district }])
  const totals = {}
  for (const [meter, start, kWh] of rowsOf(readingsCsv())) {
    const id = `district-${districts.get(meter).findLast(({ from }) => from <= start).district}`
    totals[id] = (totals[id] ?? 0) + Math.round(Number(kWh) * 1000)
  }
  return Object.fromEntries(Object.entries(totals).map(([id, wattHours]) => [id, (wattHours / 1000).toFixed(3)]))
}

it('runs the demo to its end, and prints the right total for each district', { timeout: 200_000 }, async () => {
  const data = tempFolder()
  onTestFinished(() => rmSync(data, { recursive: true }))
  const { code, stdout, stderr } = await runCli(['demo', '--exit', '--data', data, '--port', '0'])
  expect(code, stderr).toBe(0)
  const rows = [...stdout.matchAll(/^(district-\S+) +\d+ to \d+ +(\S+) +(\S+) .* (\d+)$/gm)]
  expect(Object.fromEntries(rows.map(([, id, raw]) => [id, raw]))).toEqual(naiveTotals())
  expect(rows.map((row) => row[4])).toEqual(Array(5).fill('31'))
  expect(stdout).toMatch(/API docs +http:.*Temporal UI +http:/s)
})
