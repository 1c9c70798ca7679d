import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Watchdog } from '../../../clickhouse/connection/watchdog.ts'

const never = () => new Promise(() => {})
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'answer'))
const SILENT = { status: 503, message: 'ClickHouse is not available: it has answered nothing for 10 s' }

beforeEach(() => void vi.useFakeTimers())
afterEach(() => vi.useRealTimers())

/** What has become of a request after `ms`. */
async function outcomeAfter(ms, request) {
  let outcome = 'waiting'
  request
    .catch((error) => error)
    .then((result) => {
      outcome = result
    })
  await vi.advanceTimersByTimeAsync(ms)
  return outcome
}

test.for([
  ['answers', async () => {}],
  ['answers slowly', () => after(8000)],
  ['refuses', () => Promise.reject(new Error('Too many simultaneous queries'))],
])('a query may take half an hour while the server %s', async ([, probe]) => {
  const request = new Watchdog(probe).watch(() => after(1_800_000))
  expect(await outcomeAfter(1_800_000, request)).toBe('answer')
})

test('asks nothing of a server that is idle or prompt', async () => {
  const probe = vi.fn(never)
  const watchdog = new Watchdog(probe)
  await vi.advanceTimersByTimeAsync(60_000)
  for (let time = 0; time < 50; time++)
    await outcomeAfter(
      700,
      watchdog.watch(() => after(700)),
    )
  expect(probe).not.toHaveBeenCalled()
})

test('gives up on a silent server, sends it nothing more, and goes on once it answers', async () => {
  const probe = vi.fn(never)
  const watchdog = new Watchdog(probe)
  const hanging = vi.fn(never)
  const request = watchdog.watch(hanging)
  expect(await outcomeAfter(10_000, request)).toBe('waiting')
  expect(await outcomeAfter(1000, request)).toMatchObject(SILENT)
  expect(hanging.mock.calls[0][0].aborted).toBe(true)

  expect(await outcomeAfter(60_000, watchdog.watch(hanging))).toMatchObject(SILENT)
  expect(hanging).toHaveBeenCalledOnce()
  expect(probe.mock.calls.filter(([signal]) => !signal.aborted)).toHaveLength(10)

  probe.mockResolvedValue()
  expect(
    await outcomeAfter(
      1000,
      watchdog.watch(async () => 'answer'),
    ),
  ).toBe('answer')
})
