/** Every operation in a server's OpenAPI document, with its method, its path and both as `name`. */
export async function listRoutes(server) {
  const { paths } = await (await fetch(`${server.url}/openapi.json`)).json()
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([lower, operation]) => {
      const method = lower.toUpperCase()
      return { ...operation, method, path, name: `${method} ${path}` }
    }),
  )
}

export const fill = (path, pick) => path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(pick(name)))

/** Stores one thing of most kinds, each under the id `x` and marked with `mark`. Returns the ids that the server chose. */
export async function furnish(api, mark) {
  await api.put('/v1/channels/x', { unit: 'kWh', description: mark })
  const [ingestion] = await Promise.all([
    api.succeed(`/v1/files?name=${mark}.csv`, `datasource,channel,timestamp,value\n${mark},x,2024-01-01T00:00Z,1\n`),
    api.put('/v1/datasources/x', { name: mark, tags: [{ tag: 'x', properties: { x: mark } }] }),
    api.put('/v1/flows/x', { description: mark, sequences: [{ source: 'x', rules: [{ rule: 'gap_check' }] }] }),
    api.put('/v1/lua-modules/x', { source: `return "${mark}"` }),
  ])
  await api.write('x', 'x', [1, 2, 3])
  return { run: ingestion.id, file: (await api.get('/v1/files')).items[0].id }
}

/** The id of what `furnish` made for a route. */
export const idFor = (path, ids) => (/^\/v1\/runs/.test(path) ? ids.run : /^\/v1\/files/.test(path) ? ids.file : 'x')
