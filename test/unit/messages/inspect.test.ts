import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { runCli, tempFolder } from '../../support/process.ts'

const MESSAGE = 'examples/messages/measurements.xml'

test('inspect --map shows the common message beside the series', async () => {
  const map = 'examples/maps/NotifyValidatedMeasureData_MarketDocument.json'
  const { stdout, stderr } = await runCli(['inspect', MESSAGE, '--map', map, '--json'])
  expect(stderr).toBe('')
  expect(JSON.parse(stdout)).toMatchObject({
    message: { fileName: 'E23-measurements-1', fileTags: { AllocationDate: '2024-03-01' } },
    series: [{ datasource: '200000000000000011', count: 3, sum: 2.5 }],
  })
})

test('a map in the making, with repeated comment keys and a trailing comma, is shown with a warning', async () => {
  const folder = tempFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const fields = '"--COMMENT--": "a", "id": {"function": "get_from_message", "args": "mRID"}, "--COMMENT--": "b",'
  writeFileSync(join(folder, 'map.json'), `{"field_maps": {${fields}}}`)
  const { code, stdout, stderr } = await runCli(['inspect', MESSAGE, '--map', join(folder, 'map.json')])
  expect(code).toBe(0)
  expect(stdout).toMatch(/field +id +measurements-1/)
  expect(stderr).toContain('cannot be saved yet: inbound_filename: is mandatory')
})
