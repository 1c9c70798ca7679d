import { isUtf8 } from 'node:buffer'
import { createReadStream, readSync } from 'node:fs'
import { open } from 'node:fs/promises'
import iconv from 'iconv-lite'
import { quote, Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'

const HEAD_BYTES = 64 * 1024
const CHUNK_BYTES = 256 * 1024

/** A file in UTF-8. */
export interface TextFile {
  path: string
  /** The first byte after any byte-order mark. */
  start: number
  size: number
  head: string
}

const MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
] as const

/** Bytes do not tell one Windows code page from another, but the place where a file was made does. */
const CODE_PAGES = [
  [/Warsaw|Prague|Bratislava|Budapest|Ljubljana|Zagreb|Bucharest|Sarajevo|Belgrade/, 'windows-1250'],
  [/Moscow|Kiev|Kyiv|Minsk|Sofia|Skopje/, 'windows-1251'],
  [/Athens|Nicosia/, 'windows-1253'],
  [/Istanbul/, 'windows-1254'],
  [/Jerusalem/, 'windows-1255'],
  [/Tallinn|Riga|Vilnius/, 'windows-1257'],
  [/Tokyo/, 'shift_jis'],
  [/Seoul/, 'cp949'],
  [/Shanghai/, 'gbk'],
  [/Taipei|Hong_Kong/, 'big5'],
] as const

export async function headOf(path: string): Promise<{ head: Buffer; size: number }> {
  const file = await open(path)
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0)
    return { head: buffer.subarray(0, bytesRead), size: (await file.stat()).size }
  } finally {
    await file.close()
  }
}

function unicodeOf(head: Buffer): string | undefined {
  const marked = MARKS.find(([mark]) => head.toString('hex', 0, 4).startsWith(mark))
  if (marked) return marked[1]
  const zerosAt = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length
  const [even, odd] = head.includes(0) ? [zerosAt(0), zerosAt(1)] : [0, 0]
  if (odd > head.length / 4 && even < odd / 20) return 'utf-16le'
  return even > head.length / 4 && odd < even / 20 ? 'utf-16be' : undefined
}

async function isAllUtf8(job: Job, path: string): Promise<boolean> {
  const file = await open(path)
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  try {
    for (let position = 0; ; ) {
      const bytesRead = readSync(file.fd, buffer, 0, CHUNK_BYTES, position)
      if (bytesRead < CHUNK_BYTES) return isUtf8(buffer.subarray(0, bytesRead))
      let end = bytesRead - 1
      while (end > bytesRead - 4 && ((buffer[end] ?? 0) & 0xc0) === 0x80) end--
      if (!isUtf8(buffer.subarray(0, end))) return false
      position += end
      await job.breathe()
    }
  } finally {
    await file.close()
  }
}

async function encodingOf(job: Job, path: string, head: Buffer): Promise<string> {
  const given = job.options.encoding
  if (given !== undefined && !iconv.encodingExists(given)) {
    throw new Unreadable(`--encoding: ${quote(given)} is not an encoding; try utf-8, utf-16le or windows-1252`)
  }
  const stated = given ?? unicodeOf(head)
  if (stated !== undefined && !/^utf-?8$/i.test(stated)) return stated
  if (head.includes(0)) throw new Unreadable('the file is not text, nor a format that can be read', { status: 415 })
  if (await isAllUtf8(job, path)) return 'utf-8'
  if (stated) throw new Unreadable('the file is not valid UTF-8; give its --encoding, such as windows-1252')
  const declared = /^\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)/i.exec(head.toString('latin1', 0, 200))?.[1]
  if (declared && iconv.encodingExists(declared)) return declared
  const regional = CODE_PAGES.find(([places]) => places.test(job.options.timezone ?? ''))?.[1]
  const bytes = head.toString('latin1')
  const accents = bytes.match(/[\x80-\xff]+/g) ?? []
  const share = (pattern: RegExp): number => accents.filter((run) => pattern.test(run)).length / accents.length
  if (!regional && share(/^(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2})+$/) > 0.5) {
    throw new Unreadable('the file is UTF-8 with bytes of another encoding mixed in; save it again, or give --encoding')
  }
  // Western text has an accent here and there; other scripts are all high bytes.
  if (!regional && share(/.{4}/) > 0.3) {
    throw new Unreadable(
      'the text is neither UTF-8 nor western; give its --encoding, such as windows-1251 or shift_jis',
    )
  }
  const guess = regional ?? 'windows-1252'
  job.findings.assume(`The text is not UTF-8 and was read as ${guess}; --encoding sets it.`)
  return guess
}

async function transcode(job: Job, path: string, encoding: string): Promise<string> {
  const target = job.scratchPath()
  const decoder = iconv.getDecoder(encoding)
  const file = await open(target, 'w')
  try {
    for await (const chunk of createReadStream(path)) {
      await file.appendFile(decoder.write(chunk))
      await job.breathe()
    }
    await file.appendFile(decoder.end() ?? '')
  } finally {
    await file.close()
  }
  return target
}

/** Finds the encoding of a text file, and gives it in UTF-8. */
export async function decodeText(job: Job, part: Part): Promise<TextFile> {
  const encoding = await encodingOf(job, part.path, (await headOf(part.path)).head)
  const path = encoding === 'utf-8' ? part.path : await transcode(job, part.path, encoding)
  const { head, size } = await headOf(path)
  const start = head.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0
  const text = head.toString('utf8', start)
  if (size <= HEAD_BYTES && text.trim() === '') throw new Unreadable('the file is empty')
  return { path, start, size, head: text }
}
