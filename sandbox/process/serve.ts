import { readSync, writeSync } from 'node:fs'
import { type ChildFrame, encodeFrame, FrameReader } from './frames.ts'

const STDIN = 0
const STDOUT = 1
const READ_BYTES = 64 * 1024

// Blocking, so that the parent has every earlier reply even when the next request never returns.
function write(frame: ChildFrame): void {
  const bytes = encodeFrame(frame)
  for (let written = 0; written < bytes.length; ) written += writeSync(STDOUT, bytes, written)
}

function readChunk(): Buffer {
  const chunk = Buffer.allocUnsafe(READ_BYTES)
  const count = readSync(STDIN, chunk)
  if (count === 0) process.exit(0)
  return chunk.subarray(0, count)
}

/** Tells the parent something that it should know even if the current request is killed. */
export function sendNote(note: unknown): void {
  write(['note', note])
}

/**
 * Replies to the current request from the middle of the work, and blocks until the parent's next request, which it
 * returns. The parent must have only one request open at a time.
 */
export function askParent(question: unknown): unknown {
  write(['reply', question])
  const reader = new FrameReader(Number.POSITIVE_INFINITY)
  for (;;) for (const request of reader.read(readChunk())) return request
}

/**
 * The main loop of a `SandboxProcess` child: answers requests one at a time, and exits when the parent goes away.
 * The event loop stands still between requests, and nothing else may use stdin or stdout.
 */
export async function serveRequests<Request = unknown>(answer: (request: Request) => unknown): Promise<never> {
  const reader = new FrameReader<Request>(Number.POSITIVE_INFINITY)
  write(['ready'])
  for (;;) for (const request of reader.read(readChunk())) write(['reply', await answer(request)])
}
