import { constants } from 'node:fs'
import { getSystemErrorName } from 'node:util'
import { Refusal } from '../../domain/errors.ts'
import type { QueueSettings } from './settings.ts'

export interface PosixQueue {
  /** The oldest message as bytes; undefined if there is none. */
  receive(): string | undefined
  close(): void
}

const O_CLOEXEC = 0o2000000
const OWNER_AND_GROUP = 0o660

/** Opens a POSIX message queue for reading, and creates it if need be. */
export async function openPosixQueue(name: string, { messageSize, messageCount }: QueueSettings): Promise<PosixQueue> {
  if (process.platform !== 'linux') throw new Refusal('on-pmq needs Linux')
  const { default: koffi } = await import('koffi').catch((cause: unknown) => {
    throw new Refusal('on-pmq needs the optional package koffi; run "npm install koffi"', { cause })
  })
  // musl answers to this name too.
  const library = koffi.load('librt.so.1')
  const open = library.func('int mq_open(const char *name, int flags, ...)')
  const getAttributes = library.func('int mq_getattr(int queue, void *attributes)')
  const receive = library.func('long mq_receive(int queue, void *buffer, size_t length, void *priority)')
  const close = library.func('int mq_close(int queue)')

  // struct mq_attr: flags, the most messages, the largest size, the messages waiting, and padding.
  const attributes = new BigInt64Array([0n, BigInt(messageCount), BigInt(messageSize), 0n, 0n, 0n, 0n, 0n])
  const flags = constants.O_RDONLY | constants.O_CREAT | constants.O_NONBLOCK | O_CLOEXEC
  const queue: number = open(name, flags, 'uint32_t', OWNER_AND_GROUP, 'void *', attributes)
  if (queue < 0) {
    throw new Refusal(
      `cannot open the POSIX queue ${name} (${getSystemErrorName(-koffi.errno())}); ` +
        'check its owner, and the limits in /proc/sys/fs/mqueue',
    )
  }
  // A queue that existed already has a size of its own.
  getAttributes(queue, attributes)
  const buffer = Buffer.alloc(Number(attributes[2]))
  return {
    receive(): string | undefined {
      const length = Number(receive(queue, buffer, buffer.length, null))
      return length < 0 ? undefined : buffer.toString('latin1', 0, length)
    },
    close: (): void => close(queue),
  }
}
