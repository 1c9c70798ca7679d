import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Spool } from '../../../formats/spool.ts'
import { tempFolder } from '../../support/process.ts'

let folder: string
beforeEach(() => {
  folder = tempFolder()
  vi.stubEnv('TMPDIR', folder)
})
afterEach(() => {
  vi.unstubAllEnvs()
  rmSync(folder, { recursive: true })
})

const pieces = Array.from({ length: 12 }, (_, index) => Buffer.alloc(1 << 20, index))
const whole = Buffer.concat(pieces)

async function* upload(failure?: Error) {
  yield* pieces
  if (failure) throw failure
}

test('a copy is whole, and is handed out once', async () => {
  const spool = new Spool()
  expect((await buffer(spool.copying('a', upload()))).equals(whole)).toBe(true)
  expect(await spool.take('a', join(folder, 'taken'))).toBe(true)
  expect(readFileSync(join(folder, 'taken')).equals(whole)).toBe(true)
  expect(await spool.take('a', join(folder, 'again'))).toBe(false)
  expect(readdirSync(folder)).toEqual(['taken'])
})

test('an upload that breaks off, or whose reader gives up, leaves no copy', async () => {
  const spool = new Spool()
  await expect(buffer(spool.copying('a', upload(new Error('reset'))))).rejects.toThrow('reset')
  for await (const _ of spool.copying('b', upload())) break
  expect([await spool.take('a', join(folder, 'a')), await spool.take('b', join(folder, 'b'))]).toEqual([false, false])
  expect(readdirSync(folder)).toEqual([])
})

test('the upload passes where no copy can be made', async () => {
  vi.stubEnv('TMPDIR', join(folder, 'absent'))
  const spool = new Spool()
  expect((await buffer(spool.copying('a', upload()))).equals(whole)).toBe(true)
  expect(await spool.take('a', join(folder, 'a'))).toBe(false)
})

test('few copies wait at a time, and none outlasts the process', async () => {
  const spool = new Spool()
  const small = async function* () {
    yield Buffer.from('x')
  }
  for (let index = 0; index < 12; index++) await buffer(spool.copying(String(index), small()))
  expect(readdirSync(folder)).toHaveLength(8)
  await spool.close()
  expect(readdirSync(folder)).toEqual([])
})
