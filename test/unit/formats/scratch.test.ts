import { spawnSync } from 'node:child_process'
import { mkdir, mkdtemp, readdir, rm, utimes, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { clearAbandonedScratch, makeScratch } from '../../../formats/scratch.ts'

test('only the temporary folders of ended processes on this machine are cleared', async () => {
  const parent = await mkdtemp(join(tmpdir(), 'scratch-test-'))
  onTestFinished(() => rm(parent, { recursive: true }))
  const own = basename(await makeScratch(parent))
  const ofProcess = (pid) => own.replace(/\d+(?=-\w{6}$)/, pid)
  const ended = ofProcess(spawnSync(process.execPath, ['--version']).pid)
  const kept = [ofProcess(process.ppid), ended.replace(/-\w{8}-/, '-00000000-'), 'meterloom-data']
  for (const name of [ended, ...kept]) {
    await mkdir(join(parent, name))
    await writeFile(join(parent, name, 'file'), 'x')
  }
  const beforeRestart = await makeScratch(parent)
  await utimes(beforeRestart, 1, 1)

  await clearAbandonedScratch(parent)

  expect((await readdir(parent)).sort()).toEqual([own, ...kept].sort())
})
