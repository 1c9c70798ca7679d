import { z } from 'zod'
import { ruleSchema } from '../../domain/flows/definitions.ts'
import type { Parameter, Parameters } from '../../domain/flows/parameters.ts'
import { findStandardRule, standardRules } from '../../sandbox/flows/standard-rules.ts'
import { type Api, ApiProblem } from '../api.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Badge, Card, Changed, Empty, Link, Pager, Prose, Source, Table } from '../layout/parts.tsx'
import { formatValue } from '../layout/wording.ts'
import { path } from '../links.ts'
import type { Pages } from '../visit.ts'

const storedSchema = z.object({ ...ruleSchema.shape, id: z.string(), updatedAt: z.string(), updatedBy: z.string() })

interface Described {
  id: string
  description?: string | undefined
  source?: string
}

/** A rule without a description is described by the comment on its class. */
function describe({ description, source = '' }: Described): string {
  const comment = /\/\*\*((?:[^*]|\*(?!\/)){1,2000})\*\/\s*export (?:default )?class/.exec(source)?.[1]
  return description ?? comment?.replace(/^[ \t]*\*/gm, '').trim() ?? ''
}

/** What each rule does, by id. A user's rule hides the standard one of the same id. */
export async function describeRules(api: Api): Promise<Map<string, string>> {
  const { items } = await api.page(storedSchema, '/v1/rules', { limit: 1000 })
  return new Map([...standardRules, ...items].map((rule) => [rule.id, describe(rule)]))
}

function RuleTable({ rules }: { rules: readonly Described[] }): Html {
  return (
    <Table
      rows={rules}
      columns={[
        { name: 'Rule', cell: ({ id }) => <Link to="rules" id={id} /> },
        { name: 'What it does', class: 'wide', cell: (rule) => <Prose text={describe(rule)} /> },
      ]}
    />
  )
}

function defaultOf({ default: value, required = value === undefined }: Parameter): Html {
  if (value !== undefined) return <code>{formatValue(value)}</code>
  return <span class="muted">{required ? 'required' : 'optional'}</span>
}

function ParameterTable({ parameters = {} }: { parameters: Parameters | undefined }): Html {
  const rows = Object.entries(parameters).map(([name, parameter]) => ({ name, ...parameter }))
  return (
    <Card title="Parameters" aside={rows.length === 0 && 'It declares none'}>
      {rows.length > 0 && (
        <Table
          rows={rows}
          columns={[
            { name: 'Name', cell: ({ name }) => <strong>{name}</strong> },
            { name: 'Type', class: 'minor', cell: ({ type, choices }) => choices?.join(', ') ?? type },
            { name: 'Default', cell: (row) => defaultOf(row) },
            { name: 'Meaning', class: 'wide', cell: ({ description }) => <Prose text={description} /> },
          ]}
        />
      )}
    </Card>
  )
}

export function addRulePages(pages: Pages): void {
  pages.get('/rules', async (context) => {
    const query = { cursor: context.req.query('cursor') }
    const { items, nextCursor } = await context.var.api.page(storedSchema, '/v1/rules', query)
    return showPage(
      context,
      { title: 'Rules', lead: 'The steps that flows are made of' },
      <>
        <Card title="Your rules">
          {items.length > 0 ? (
            <RuleTable rules={items} />
          ) : (
            <Empty title="No rules of your own yet">
              Put a TypeScript file in your project’s <code>rules</code> folder, and run <code>meterloom apply</code>.
            </Empty>
          )}
          <Pager context={context} next={nextCursor} />
        </Card>
        <Card title="Standard rules" aside="In every namespace">
          <RuleTable rules={standardRules} />
        </Card>
      </>,
    )
  })

  pages.get('/rules/:id', async (context) => {
    const id = context.req.param('id')
    const standard = findStandardRule(id)
    const rule = await context.var.api.get(storedSchema, path`/v1/rules/${id}`).catch((error: unknown) => {
      if (standard && error instanceof ApiProblem && error.document.status === 404) return standard
      throw error
    })
    const isOwn = 'source' in rule
    return showPage(
      context,
      { title: id, badge: !isOwn && <Badge word="standard" />, lead: <Prose text={describe(rule)} /> },
      <>
        <ParameterTable parameters={rule.parameters} />
        {isOwn && (
          <Card title="Source" aside={<Changed definition={rule} />}>
            <Source text={rule.source} />
          </Card>
        )}
      </>,
    )
  })
}
