import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Api } from '../../support/api.ts'
import { runCli, tempFolder } from '../../support/process.ts'

function folderWith(name) {
  const folder = tempFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, name), '{}')
  return folder
}

test("init makes a project that applies, and keeps the folder's own settings", async () => {
  const [api, folder] = [new Api(), folderWith('package.json')]
  expect(await runCli(['init'], { cwd: folder })).toMatchObject({ code: 0 })
  expect(readFileSync(join(folder, 'package.json'), 'utf8')).toBe('{}')
  expect(await api.cli('apply', folder)).toMatchObject({ code: 0, stderr: '' })
  expect((await api.get('/v1/flows')).items.map(({ id }) => id)).toEqual(['clean_readings', 'report_group'])
})

test('init writes nothing where it would replace a file', async () => {
  const folder = folderWith('channels.yaml')
  expect(await runCli(['init', folder])).toMatchObject({ code: 1, stderr: expect.stringContaining('exists already') })
  expect(readdirSync(folder)).toEqual(['channels.yaml'])
})
