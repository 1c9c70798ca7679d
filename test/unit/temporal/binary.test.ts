import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { zipSync } from 'fflate'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { cachedTemporal } from '../../../worker/temporal/binary.ts'
import { fromCondaForge } from '../../../worker/temporal/downloads.ts'

const root = mkdtempSync(join(tmpdir(), 'temporal-binary-'))

/** A Zstandard frame of one raw block, as in RFC 8878. */
function zstdFrame(bytes) {
  const head = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0, 0, 0, 0, 0, 0, 0])
  head.writeUInt32LE(bytes.length, 5)
  head.writeUIntLE((bytes.length << 3) | 1, 9, 3)
  return Buffer.concat([head, bytes])
}

function condaPackage() {
  mkdirSync(join(root, 'bin'))
  writeFileSync(join(root, 'bin/temporal'), '#!/bin/sh\necho unpacked\n', { mode: 0o755 })
  const tar = execFileSync('tar', ['-cf', '-', 'bin/temporal'], { cwd: root })
  return zipSync({ 'info-cli.tar.zst': zstdFrame(Buffer.alloc(8)), 'pkg-cli.tar.zst': zstdFrame(tar) })
}

const archive = condaPackage()
const sha256 = createHash('sha256').update(archive).digest('hex')
const asked = []
const server = createServer(({ url }, response) => {
  asked.push(url)
  if (url === '/missing') response.writeHead(404).end()
  else response.end(url === '/altered' ? Buffer.concat([archive, Buffer.from('x')]) : archive)
})

const download = (path, version) =>
  fromCondaForge({ version, sha256, url: `http://127.0.0.1:${server.address().port}${path}` })
const newCache = () => mkdtempSync(join(root, 'cache-'))
const quiet = () => undefined

beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'))
afterAll(() => {
  server.close()
  rmSync(root, { recursive: true })
})

test('the first download that works is unpacked, and then taken from the cache', async () => {
  const cache = newCache()
  const downloads = [download('/missing', '1'), download('/good', '2')]
  const path = await cachedTemporal(cache, downloads, quiet)
  expect(execFileSync(path, { encoding: 'utf8' })).toBe('unpacked\n')
  expect(readdirSync(cache)).toEqual(['temporal-2'])
  asked.length = 0
  expect(await cachedTemporal(cache, downloads, quiet)).toBe(path)
  expect(asked).toEqual([])
})

test('a file other than the pinned one is refused, and nothing is kept', async () => {
  const cache = newCache()
  const attempt = cachedTemporal(cache, [download('/altered', '1'), download('/good', '2')], quiet)
  await expect(attempt).rejects.toThrow('conda-forge: the file does not have the expected SHA-256')
  expect(readdirSync(cache)).toEqual([])
})

test('when no download works, the message gives the cause and what to do', async () => {
  const attempt = cachedTemporal(newCache(), [download('/missing', '1')], quiet)
  await expect(attempt).rejects.toThrow(/missing answered 404\n.*METERLOOM_TEMPORAL_BINARY/)
})
