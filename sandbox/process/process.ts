import type { ChildProcessWithoutNullStreams } from 'node:child_process'
import { messageOf } from '../../domain/errors.ts'
import { encodeFrame, FrameReader } from './frames.ts'
import { type LaunchOptions, launch } from './launch.ts'

const START_TIMEOUT_MS = 60_000
const MAX_REPLY_BYTES = 512 * 1024 * 1024
const STDERR_KEPT = 8192
const OUT_OF_MEMORY =
  /out of memory|allocation failed|bad_alloc|invalid (array|table) (length|size)|invalid size|\bOOM\b/i

/**
 * Why a request got no reply. `timeout` and `memory` are the doing of the code that it ran; `crash` may be anyone's;
 * `interrupted` means that it was still queued when the process ended.
 */
export type FailureKind = 'timeout' | 'memory' | 'crash' | 'interrupted'

export class SandboxFailure extends Error {
  override readonly name = 'SandboxFailure'
  readonly kind: FailureKind

  constructor(kind: FailureKind, message: string) {
    super(message)
    this.kind = kind
  }
}

export interface RequestOptions {
  /** Counted from when the child turns to this request. The process is killed when it passes. */
  timeoutMs: number
  onNote?: ((note: unknown) => void) | undefined
}

export interface Reply {
  /** Written by a process that runs users' code: check it before use. */
  value: unknown
  elapsedMs: number
}

interface OpenRequest extends RequestOptions {
  resolve(reply: Reply): void
  reject(failure: SandboxFailure): void
}

/** A killable child that answers requests in order. Once it has ended, make a new one. */
export class SandboxProcess {
  readonly #child: ChildProcessWithoutNullStreams
  readonly #closed: Promise<void>
  readonly #open: OpenRequest[] = []
  #ready = false
  #ended = false
  #stderr = ''
  #turnStarted = 0
  #deadline: NodeJS.Timeout | undefined

  constructor(options: LaunchOptions) {
    const reader = new FrameReader(MAX_REPLY_BYTES)
    this.#child = launch(options)
    this.#child.stdout.on('data', (chunk: Buffer) => {
      try {
        for (const frame of reader.read(chunk)) this.#receive(frame)
      } catch (error) {
        this.#end(error instanceof RangeError ? 'memory' : 'crash', messageOf(error))
      }
    })
    this.#child.stderr.on('data', (chunk: Buffer) => {
      this.#stderr = (this.#stderr + chunk.toString()).slice(0, STDERR_KEPT)
    })
    // A broken pipe is reported by `close`, which knows why.
    this.#child.stdin.on('error', () => {})
    this.#child.on('error', (error) => this.#end('crash', `the sandbox could not start: ${error.message}`))
    this.#closed = new Promise((resolve) => {
      this.#child.once('close', (code, signal) => {
        if (this.#ready && OUT_OF_MEMORY.test(this.#stderr)) this.#end('memory', 'the sandbox ran out of memory')
        else
          this.#end('crash', `the sandbox ended with ${signal ?? `code ${code}`} ${this.#stderr.slice(0, 1000)}`.trim())
        resolve()
      })
    })
    this.#watch(START_TIMEOUT_MS, 'crash')
  }

  get alive(): boolean {
    return !this.#ended
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  /** Sends anything that can be cloned. Requests may be sent without waiting for earlier replies. */
  request(message: unknown, options: RequestOptions): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.#ended) throw new SandboxFailure('interrupted', 'the sandbox has ended')
      this.#child.stdin.write(encodeFrame(message))
      if (this.#open.push({ ...options, resolve, reject }) === 1 && this.#ready) this.#startTurn()
    })
  }

  /** Kills the process, interrupting every open request. */
  close(): Promise<void> {
    this.#end('interrupted', 'the sandbox was closed')
    return this.#closed
  }

  #receive(frame: unknown): void {
    if (this.#ended) return
    const [kind, value]: unknown[] = Array.isArray(frame) ? frame : []
    if (kind === 'note') {
      this.#open[0]?.onNote?.(value)
      return
    }
    if (kind === 'ready' && !this.#ready) this.#ready = true
    else if (kind === 'reply') this.#open.shift()?.resolve({ value, elapsedMs: performance.now() - this.#turnStarted })
    else throw new Error('the sandbox sent an unknown message')
    this.#startTurn()
  }

  #startTurn(): void {
    clearTimeout(this.#deadline)
    this.#deadline = undefined
    this.#turnStarted = performance.now()
    if (this.#open[0]) this.#watch(this.#open[0].timeoutMs, 'timeout')
  }

  #watch(timeoutMs: number, kind: FailureKind): void {
    const due = performance.now() + timeoutMs
    const deadline = setTimeout(() => {
      // A late timer means that this process was the one held up, and with it the pipes: the child is not to blame.
      if (performance.now() - due > Math.max(1000, timeoutMs / 4)) return this.#watch(timeoutMs, kind)
      // A reply that is already in the pipe is read first.
      setImmediate(() => {
        if (this.#deadline === deadline) this.#end(kind, `the sandbox gave no answer in ${Math.round(timeoutMs)} ms`)
      })
    }, timeoutMs)
    this.#deadline = deadline
  }

  #end(kind: FailureKind, message: string): void {
    if (this.#ended) return
    this.#ended = true
    clearTimeout(this.#deadline)
    this.#child.kill('SIGKILL')
    for (const [position, request] of this.#open.splice(0).entries()) {
      request.reject(new SandboxFailure(position === 0 ? kind : 'interrupted', message))
    }
  }
}
