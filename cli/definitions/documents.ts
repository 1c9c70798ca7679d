import { isScalar, parse } from 'yaml'
import { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { isCommentKey } from '../../domain/messages/map.ts'
import { readText } from '../files.ts'

/** Keeps as text what only looks like a number, such as the postcode 01234 or an 18-digit meter code. */
const exactNumbers = {
  tag: 'tag:yaml.org,2002:str',
  default: true,
  test: /^(?:0\d+|\d{16,})$/,
  resolve: (text: string): string => text,
}

/** Whether two keys clash. The comment keys of a message map may repeat. */
const uniqueKeys = (a: unknown, b: unknown): boolean =>
  isScalar(a) && isScalar(b) && a.value === b.value && !isCommentKey(String(a.value))

/** What a YAML or JSON file holds; null if it is empty. */
export async function readValue(file: string): Promise<unknown> {
  const text = await readText(file)
  try {
    return parse(text, { customTags: (tags) => [exactNumbers, ...tags], stringKeys: true, uniqueKeys })
  } catch (cause) {
    throw new Refusal(`${file}: ${messageOf(cause).split(/:?\n/)[0]}`, { cause })
  }
}

/** A YAML or JSON file that holds one object. */
export async function readDocument(file: string): Promise<Record<string, unknown>> {
  const document = z.record(z.string(), z.unknown()).safeParse((await readValue(file)) ?? {}).data
  if (!document) throw new Refusal(`${file}: must hold fields and their values, not a list or plain text`)
  return document
}
