import { createReadStream } from 'node:fs'
import { createInterface } from 'node:readline'
import { buffer, text } from 'node:stream/consumers'
import type { Command } from 'commander'
import { z } from 'zod'
import type { Client } from '../../client/client.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { LINE_END, splitStatements } from '../../domain/paths/scanner.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { type ClientFlags, connect, withClientFlags } from '../connect.ts'
import { decodeText } from '../files.ts'
import { counted, formatTable } from '../table.ts'

const ROW_LIMIT = 1_000_000
const CHARACTERS_AT_A_TIME = 1_000_000
const QUERY = /^(?:select|show|count)\b/i

interface SqlFlags extends ClientFlags {
  file?: string
  json?: boolean
  epoch?: boolean
}

const names = z.array(z.string()).nullable()
const resultSchema = z.object({
  expressions: names,
  column_names: names,
  timestamps: names,
  values: z.array(z.array(z.union([z.string(), z.boolean()]).nullable())),
})

/** Numbers stay the text that the server wrote, since a JavaScript number would round an INT64. */
function parseExactly(json: string): unknown {
  return JSON.parse(
    json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.E-]*)/g, (token, number) => (number ? `"${number}"` : token)),
  )
}

function tableOf(json: string, sql: string, { epoch }: SqlFlags): string {
  const { expressions, column_names, timestamps, values } = resultSchema.parse(parseExactly(json))
  const header = expressions ?? column_names ?? []
  const rows = (timestamps ?? values[0] ?? []).map((_, row) => values.map((column) => String(column[row] ?? null)))
  // Aggregates over all of time come with a timestamp of 0 that means nothing.
  const isTotal = /^select\s+\w+\s*\(/i.test(sql) && !/\bgroup\s+by\s*\(/i.test(sql)
  if (timestamps && !isTotal) {
    header.unshift('Time')
    for (const [index, time] of timestamps.entries()) {
      rows[index]?.unshift(epoch || Number.isNaN(new Date(Number(time)).getTime()) ? time : formatInstant(Number(time)))
    }
  }
  return `${formatTable(header, rows)}\n(${counted(rows.length, 'row')})`
}

/** The script in the pieces to send: each query alone, and the statements between them together. */
function piecesOf(script: string): { sql: string; position: number; count: number }[] {
  const { statements, rest } = splitStatements(script)
  const all = rest < script.length ? [...statements, { text: script.slice(rest), position: rest }] : statements
  const pieces: { sql: string; position: number; count: number }[] = []
  for (const { text: sql, position } of all) {
    const last = pieces.at(-1)
    if (last && !QUERY.test(last.sql) && !QUERY.test(sql) && position - last.position < CHARACTERS_AT_A_TIME) {
      last.sql = script.slice(last.position, position + sql.length)
      last.count++
    } else pieces.push({ sql, position, count: 1 })
  }
  return pieces
}

/** Turns the place in an error about a piece into the place in the whole script. */
function relocated(message: string, before: string): string {
  const lines = before.split(LINE_END)
  return message.replace(/^line (\d+), column (\d+)/, (_, line, column) => {
    const indent = line === '1' ? (lines.at(-1)?.length ?? 0) : 0
    return `line ${Number(line) + lines.length - 1}, column ${Number(column) + indent}`
  })
}

async function runScript(client: Client, script: string, flags: SqlFlags): Promise<void> {
  for (const { sql, position, count } of piecesOf(script)) {
    const isQuery = QUERY.test(sql)
    const response = await client
      .open('POST', isQuery ? '/rest/v2/query' : '/rest/v2/nonQuery', { body: { sql, row_limit: ROW_LIMIT } })
      .catch((error: unknown) => {
        throw error instanceof Refusal ? new Refusal(relocated(error.message, script.slice(0, position))) : error
      })
    const json = await text(response)
    const made = response.headers.location ? `: ${response.headers.location}` : ''
    const done = count === 1 ? `OK${made}` : `OK (${counted(count, 'statement')})${made}`
    console.log(flags.json ? json : isQuery ? tableOf(json, sql, flags) : done)
  }
}

/** A line is run at once, unless a quote or a bracket is still open or it ends in a comma or a backslash. */
function isUnfinished(script: string): boolean {
  const bare = script.replace(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?:^|\s)--.*/g, ' ')
  const count = (brackets: RegExp): number => bare.match(brackets)?.length ?? 0
  return /['"]|[,\\]\s*$/.test(bare) || count(/[([]/g) > count(/[)\]]/g)
}

async function prompt(client: Client, flags: SqlFlags): Promise<void> {
  const lines = createInterface({ input: process.stdin, output: process.stdout, prompt: 'meterloom> ' })
  console.log(`Path SQL on ${client.connection.url}. Try SHOW TIMESERIES LIMIT 10; leave with exit or Ctrl-D.`)
  let script = ''
  lines.prompt()
  for await (const line of lines) {
    if (/^\s*(?:exit|quit)\s*;?\s*$/i.test(script + line)) break
    script += line
    if (line.trim() !== '' && isUnfinished(script)) script = `${script.replace(/\\\s*$/, '')}\n`
    else {
      await runScript(client, script, flags).catch((error: unknown) => console.error(`Error: ${messageOf(error)}`))
      script = ''
    }
    lines.setPrompt(script ? '        -> ' : 'meterloom> ')
    lines.prompt()
  }
  lines.close()
}

async function readScript(file: string | undefined): Promise<string> {
  try {
    return decodeText(await buffer(file ? createReadStream(file) : process.stdin))
  } catch (cause) {
    throw new Refusal(`cannot read ${file ?? 'the input'} as UTF-8 text: ${messageOf(cause)}`, { cause })
  }
}

export function addSql(program: Command): void {
  withClientFlags(program.command('sql [statements...]'))
    .description('run path SQL: the statements given, a file, the standard input, or at a prompt')
    .option('-f, --file <file>', 'run the statements in a file')
    .option('--json', "print the server's answers")
    .option('--epoch', 'show times as epoch milliseconds')
    .action(async (words: string[], flags: SqlFlags) => {
      const client = connect(flags)
      if (words.length > 0 && flags.file) throw new Refusal('give either statements or --file, not both')
      if (words.length === 0 && !flags.file && process.stdin.isTTY) return prompt(client, flags)
      const script = words.length > 0 ? words.join(' ') : await readScript(flags.file)
      if (piecesOf(script).length === 0) throw new Refusal(`${flags.file ?? 'the input'} holds no statement`)
      return runScript(client, script, flags)
    })
}
