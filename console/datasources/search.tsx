import { formatProperty } from '../../domain/tags/filter.ts'
import { parseInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import { ApiProblem, asRefusedInput } from '../api.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Badge, Empty, Link, Notice, Pager, Select, Table } from '../layout/parts.tsx'
import { formatValue } from '../layout/wording.ts'
import { withQuery } from '../links.ts'
import type { Pages } from '../visit.ts'
import { type Datasource, datasourceSchema } from './shapes.ts'

const PAGE_SIZE = 50
const TAGS_SHOWN = 8

const KINDS = [
  ['', 'All'],
  ['false', 'Physical'],
  ['true', 'Virtual'],
]

/** The tags in force at a time, each a link to the datasources that share it. */
function TagLinks({ datasource, at }: { datasource: Datasource; at: string | undefined }): Html {
  const time = at ? parseInstant(at, new Zone('UTC')) : Date.now()
  const begun = datasource.tags.filter(({ validFrom }) => validFrom === null || Date.parse(validFrom) <= time)
  const current = [...new Map(begun.map((tag) => [tag.tag, tag])).values()]
  const pairs = current
    .filter(({ removed, readOnly }) => !removed && !readOnly)
    .flatMap(({ tag, properties }) =>
      Object.entries(properties).map(([property, value]) => ({ name: formatProperty({ tag, property }), value })),
    )
  return (
    <span class="chips">
      {datasource.filter && <code>{datasource.filter}</code>}
      {pairs.slice(0, TAGS_SHOWN).map(({ name, value }) => (
        <a class="chip" href={withQuery('datasources', { filter: `${name} = ${JSON.stringify(value)}`, at })}>
          <span class="muted">{name}</span> {formatValue(value)}
        </a>
      ))}
      {pairs.length > TAGS_SHOWN && <span class="muted">and {pairs.length - TAGS_SHOWN} more</span>}
    </span>
  )
}

function Results({ items, at }: { items: Datasource[]; at: string | undefined }): Html {
  return (
    <Table
      rows={items}
      columns={[
        {
          name: 'Datasource',
          cell: ({ id, name, virtual }) => (
            <>
              <Link to="datasources" id={id} /> {virtual && <Badge word="virtual" />}
              {name !== id && <div class="muted">{name}</div>}
            </>
          ),
        },
        { name: 'Tags', cell: (datasource) => <TagLinks datasource={datasource} at={at} /> },
        { name: 'Time zone', class: 'tight minor', cell: ({ timezone }) => timezone },
      ]}
    />
  )
}

function Nothing({ searched }: { searched: boolean }): Html {
  return searched ? (
    <Empty title="No datasource matches">
      Try less text or a wider filter, or <a href="datasources">show all</a>.
    </Empty>
  ) : (
    <Empty title="No datasources in this namespace yet">
      <a href="files">Drop a meter file</a> to make the first, or run <code>meterloom demo</code> to see an example
      fleet.
    </Empty>
  )
}

export function addSearchPage(pages: Pages): void {
  pages.get('/datasources', async (context) => {
    const { q, filter, at, virtual, cursor } = context.req.query()
    const found = await context.var.api
      .page(datasourceSchema, '/v1/datasources', { q: q?.trim(), filter, at, virtual, cursor, limit: PAGE_SIZE })
      .catch(asRefusedInput)
    const refused = found instanceof ApiProblem
    return showPage(
      context,
      { title: 'Datasources', lead: 'Meters, sensors and the groups made from them', status: refused ? 400 : 200 },
      <div class="card">
        <search>
          <form class="filters" action="datasources">
            <label class="grow">
              Id or name
              <input type="search" name="q" value={q} placeholder="meter-01" />
            </label>
            <label class="grow more">
              Tag filter
              <input name="filter" class="code" value={filter} placeholder="connection.district = harbour" />
            </label>
            <label>
              Tags as on
              <input type="date" name="at" value={at} />
            </label>
            <Select label="Kind" name="virtual" value={virtual} options={KINDS} />
            <button type="submit" class="primary">
              Search
            </button>
          </form>
        </search>
        {refused ? (
          <Notice tone="bad">
            {found.message}
            <p>
              A filter compares tag properties: <code>site.floors &gt; 3 AND site.city = "New York"</code>
            </p>
          </Notice>
        ) : found.items.length > 0 ? (
          <>
            <Results items={found.items} at={at} />
            <Pager context={context} next={found.nextCursor} />
          </>
        ) : (
          <Nothing searched={Boolean(q || filter || virtual)} />
        )}
      </div>,
    )
  })
}
