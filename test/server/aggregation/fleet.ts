import { Api } from '../../support/api.ts'

export const hour = (index) => new Date(Date.UTC(2024, 0, 1, index)).toISOString()
export const tag = (name, properties, validFrom = undefined) => ({ tag: name, properties, validFrom })
export const zone = (name, fromHour = undefined) =>
  tag('grid', { zone: name }, fromHour === undefined ? undefined : hour(fromHour))

/** A namespace with the channel `e`, and meters given as `{id: [tags, hourly values]}`. */
export async function fleet(meters, channel = {}) {
  const api = new Api()
  await api.put('/v1/channels/e', { unit: 'kWh', ...channel })
  await api.post('/v1/datasources', { items: Object.entries(meters).map(([id, [tags]]) => ({ id, tags })) })
  await Promise.all(Object.entries(meters).map(([id, [, values = [], options]]) => api.write(id, 'e', values, options)))
  return api
}

export const TOTAL = { vds_filter: 'grid.zone = n', channel_list: ['e'], vds_id_template: 'total' }
export const BY_ZONE = {
  vds_filter: 'grid.zone != none',
  channel_list: 'e',
  group_by: 'grid.zone',
  vds_id_template: 'zone-{0}',
}

export const aggregate = (api, request) => api.succeed('/v1/aggregations', request)

/** Why a request is refused, whether at once or in its run. */
export async function failure(api, request) {
  const { status, body } = await api.request('POST', '/v1/aggregations', request)
  return status === 202 ? (await api.wait(body.runId)).error : body.detail
}

/** Values with a mark for their quality: `~` estimated, `?` incomplete. */
export async function marked(api, id, channel = 'e') {
  const marks = { measured: '', estimated: '~', incomplete: '?' }
  return (await api.readings(id, channel)).map(({ value, quality }) => `${value}${marks[quality]}`).join(' ')
}

export const virtualIds = async (api) => (await api.get('/v1/datasources?virtual=true')).items.map(({ id }) => id)

/** A flow `note` that copies `e` to `copy`, and records the range that it ran on. */
export async function addNoteFlow(api) {
  await api.put('/v1/channels/copy', { unit: 'kWh' })
  const source = `import { AbstractRule, RuleResult } from 'meterloom/rules'
    export class NoteRange extends AbstractRule {
      apply() {
        const range = [this.startDatetime, this.endDatetime].map((time) => time.toISOString()).join(' ')
        this.storeTimeseries(this.dataframe.get('e'), 'copy')
        return new RuleResult({ flowMetadataProperties: { range } })
      }
    }`
  await api.put('/v1/rules/note_range', { source })
  await api.put('/v1/flows/note', {
    sequences: [{ source: 'e', destination: 'copy', rules: [{ rule: 'note_range' }] }],
  })
}

/** Each run of the flow `note`, oldest first, as `datasource start end`. */
export async function notes(api) {
  const { items } = await api.get('/v1/flow-metadata?flowId=note')
  return items
    .sort((a, b) => a.time.localeCompare(b.time))
    .map(({ datasourceId, metadata }) => `${datasourceId} ${metadata.range}`)
}
