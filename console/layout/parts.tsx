import type { Child, PropsWithChildren } from 'hono/jsx'
import { MINUTE } from '../../domain/time/zones.ts'
import { path, withQuery } from '../links.ts'
import type { PageContext } from '../visit.ts'
import type { Html } from './page.tsx'
import { formatElapsed, formatNumber, formatValue } from './wording.ts'

const TONES = new Map(
  Object.entries({
    good: ['succeeded', 'active'],
    busy: ['running', 'scheduled', 'virtual'],
    warn: ['stopped', 'paused', 'estimated', 'warn', 'warning', 'problem', 'problems'],
    bad: ['failed', 'blacklisted', 'error', 'critical', 'missing', 'gap'],
    odd: ['incomplete'],
  }).flatMap(([tone, words]) => words.map((word) => [word, tone])),
)

export function Badge({ word }: { word: string }): Html {
  return <span class={`badge ${TONES.get(word.toLowerCase()) ?? ''}`}>{word}</span>
}

export function Card({ title, aside, children }: PropsWithChildren<{ title: string; aside?: Child }>): Html {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <div class="muted">{aside}</div>
      </header>
      {children}
    </section>
  )
}

export function Notice({ tone, children }: PropsWithChildren<{ tone: 'bad' | 'warn' | 'busy' }>): Html {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  )
}

/** Says that there is nothing, and what to do about it. */
export function Empty({ title, children }: PropsWithChildren<{ title: string }>): Html {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  )
}

export interface Column<Row> {
  name: string
  cell(row: Row): Child
  /** `minor` columns are left out of a narrow window. */
  class?: 'number' | 'minor' | 'number minor' | 'tight' | 'tight minor' | 'wide'
}

export function Table<Row>({ rows, columns }: { rows: readonly Row[]; columns: Column<Row>[] }): Html {
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" class={column.class}>
                {column.name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr>
              {columns.map((column) => (
                <td class={column.class}>{column.cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  )
}

/** Links to the first and the next page of a list, whose cursor is the query parameter `name`. */
export function Pager(props: { context: PageContext; next: string | null; name?: string }): Html {
  const { context, next, name = 'cursor' } = props
  const query = context.req.query()
  const at = (cursor?: string): string => withQuery(new URL(context.req.url).pathname, { ...query, [name]: cursor })
  return (
    <div class="pager">
      {query[name] && <a href={at()}>← First page</a>}
      {next && <a href={at(next)}>Next page →</a>}
    </div>
  )
}

/** Names and their values. One without a value is left out. */
export function Facts({ facts }: { facts: Record<string, Child> }): Html {
  const given = Object.entries(facts).filter(([, value]) => value || value === 0)
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}

export function Figures({ figures }: { figures: { name: string; value: number; href?: string }[] }): Html {
  return (
    <div class="figures">
      {figures.map(({ name, value, href }) => (
        <div class={`card ${value > 0 ? (TONES.get(name) ?? '') : 'zero'}`}>
          <strong>{formatNumber(value)}</strong>
          {href && value > 0 ? <a href={href}>{name}</a> : <span>{name}</span>}
        </div>
      ))}
    </div>
  )
}

export function Pairs({ values }: { values: Record<string, unknown> | undefined }): Html {
  return (
    <span class="chips">
      {Object.entries(values ?? {}).map(([name, value]) => (
        <span class="chip">
          <span class="muted">{name}</span> {formatValue(value)}
        </span>
      ))}
    </span>
  )
}

/** A button that posts to `action`. */
export function Action({ action, kind, children }: PropsWithChildren<{ action: string; kind?: string }>): Html {
  return (
    <form method="post" action={action}>
      <button type="submit" class={kind}>
        {children}
      </button>
    </form>
  )
}

export function Select(props: { label: string; name: string; value?: string; options: string[][] }): Html {
  return (
    <label>
      {props.label}
      <select name={props.name}>
        {props.options.map(([value, text = value]) => (
          <option value={value} selected={value === (props.value ?? '')}>
            {text}
          </option>
        ))}
      </select>
    </label>
  )
}

/** How long ago, or how far ahead. */
export function Ago({ time }: { time: string }): Html {
  const elapsed = Date.now() - Date.parse(time)
  const length = formatElapsed(Math.abs(elapsed), 0)
  return (
    <time datetime={time} title={time}>
      {elapsed < -1000 ? `in ${length}` : elapsed < MINUTE ? 'just now' : `${length} ago`}
    </time>
  )
}

export function Changed({ definition }: { definition: { updatedAt: string; updatedBy: string } }): Html {
  return (
    <span class="muted">
      Changed <Ago time={definition.updatedAt} /> by {definition.updatedBy}
    </span>
  )
}

export function Utc({ time }: { time: string }): Html {
  return <time datetime={time}>{time.slice(0, 19).replace('T', ' ')} UTC</time>
}

/** A link to the page of one thing, named by its id. */
export function Link({ to, id }: { to: string; id: string }): Html {
  return <a href={path`${to}/${id}`}>{id}</a>
}

/** Text in which `this` is code. */
export function Prose({ text = '' }: { text: string | undefined }): Html {
  return <>{text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? <code>{part}</code> : part))}</>
}

export function Source({ text }: { text: string }): Html {
  return (
    <pre class="source">
      {text
        .trimEnd()
        .split('\n')
        .map((line) => (
          <span>{`${line}\n`}</span>
        ))}
    </pre>
  )
}
