import { InvalidArgumentError } from 'commander'

/** Reads a repeated `--flag key=value`. */
export function collectPairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=')
  if (at < 1) throw new InvalidArgumentError('Write it as key=value.')
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) }
}
