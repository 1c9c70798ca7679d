import { SaxesParser } from 'saxes'
import { Unreadable } from '../findings.ts'
import { LIMITS, mebibytes } from '../limits.ts'

export interface XmlEvents {
  /** Names come without their namespace prefix. */
  open(name: string, attributes: Record<string, string>, line: number): void
  text(text: string): void
  close(name: string): void
}

export interface ChunkParser {
  write(chunk: Buffer): void
  end(): void
}

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

export function tooLong(line: number): Unreadable {
  return new Unreadable(`a single value is longer than the limit of ${mebibytes(LIMITS.rowBytes)}`, {
    line,
    status: 413,
  })
}

export function tooDeep(line: number): Unreadable {
  return new Unreadable(`the document is nested deeper than the limit of ${LIMITS.treeDepth}`, { line, status: 413 })
}

/** A streaming parser of UTF-8 XML. It knows only the five built-in entities, so nothing is expanded or fetched. */
export function xmlParser(events: XmlEvents): ChunkParser {
  const parser = new SaxesParser()
  const decoder = new TextDecoder()
  let [depth, bytesSinceTag, skippedLines] = [0, 0, 0]
  let hasBegun = false
  const line = (): number => parser.line + skippedLines
  parser.on('error', (error) => {
    throw new Unreadable(`the XML is not well formed: ${error.message.replace(/^\d+:\d+: |\.$/g, '')}`, {
      line: line(),
    })
  })
  parser.on('doctype', (doctype) => {
    if (doctype.includes('<!ENTITY'))
      throw new Unreadable('the XML declares entities, which are never expanded or fetched', { line: line() })
  })
  parser.on('opentag', ({ name, attributes }) => {
    if (++depth > LIMITS.treeDepth) throw tooDeep(line())
    bytesSinceTag = 0
    events.open(localName(name), attributes, line())
  })
  parser.on('closetag', ({ name }) => {
    depth--
    bytesSinceTag = 0
    events.close(localName(name))
  })
  parser.on('text', events.text)
  parser.on('cdata', events.text)
  return {
    write(chunk): void {
      if (bytesSinceTag > LIMITS.rowBytes) throw tooLong(line())
      bytesSinceTag += chunk.length
      const text = decoder.decode(chunk, { stream: true })
      const lead = hasBegun ? 0 : text.length - text.trimStart().length
      skippedLines += text.slice(0, lead).split('\n').length - 1
      hasBegun = true
      parser.write(text.slice(lead))
    },
    end: () => void parser.close(),
  }
}
