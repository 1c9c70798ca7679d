import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { streamed } from '../../../api/http/streams.ts'
import { Refusal } from '../../../domain/errors.ts'

const MIB = 'x'.repeat(2 ** 20)

async function* failingAfter(pieces) {
  yield* pieces
  throw new Refusal('no further')
}

test('a refusal in a small download is still a refusal', async () => {
  await expect(streamed(failingAfter(['heading\n', '', MIB]), {})).rejects.toThrow('no further')
})

test.for([4, 5, 12])('a download that fails after %i MiB cannot pass for whole', async (size) => {
  const printing = vi.spyOn(console, 'error').mockReturnValue()
  onTestFinished(() => printing.mockRestore())
  const answer = () => streamed(failingAfter(Array(size).fill(MIB)), {})
  const server = serve({ fetch: answer, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false })
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  const download = async () => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}`)
    await response.arrayBuffer()
    return response.status
  }
  await expect(download()).rejects.toThrow(TypeError)
})
