import { readFile, rename, rm, stat } from 'node:fs/promises'
import { messageOf, Refusal } from '../domain/errors.ts'

export async function sizeOf(file: string): Promise<number> {
  const found = await stat(file).catch(() => undefined)
  if (!found?.isFile()) throw new Refusal(`${file} is not a file`)
  return found.size
}

/** Text as editors save it: UTF-8, or UTF-16 with a byte-order mark. Throws on anything else. */
export function decodeText(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8'
  return new TextDecoder(encoding, { fatal: true }).decode(bytes)
}

/** The text of a file, whatever its line ends. */
export async function readText(file: string): Promise<string> {
  const bytes = await readFile(file).catch((cause: unknown) => {
    throw new Refusal(`cannot read ${file}: ${messageOf(cause)}`, { cause })
  })
  try {
    return decodeText(bytes).replace(/\r\n?/g, '\n')
  } catch (cause) {
    throw new Refusal(`${file}: is not UTF-8; save it in that encoding`, { cause })
  }
}

/** Has `write` make a file under another name. It takes its own, perhaps from an earlier one, only once it is whole. */
export async function writeWhole<Result>(file: string, write: (partial: string) => Promise<Result>): Promise<Result> {
  const partial = `${file}.${process.pid}.part`
  try {
    const result = await write(partial)
    await rename(partial, file)
    return result
  } finally {
    await rm(partial, { force: true })
  }
}
