import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { Sql } from '../../support/path-sql.ts'
import { runCli } from '../../support/process.ts'

const HOUR = 3_600_000
const DAY = 24 * HOUR
const sumInto = (id, channel) => ({ vds_filter: 'site.id = 1', channel_list: [channel], vds_id_template: id })
/** In a row these share one workflow, where each INSERT into a new series would take its own. */
const declare = (...paths) => paths.map((path) => `CREATE TIMESERIES ${path} WITH DATATYPE=FLOAT;`).join('')

function cli({ api }, args, input = '') {
  const env = { METERLOOM_URL: api.server.url, METERLOOM_API_KEY: api.key, METERLOOM_NAMESPACE: api.namespace }
  return runCli(['sql', ...args], { env, input })
}

describe.concurrent('path SQL', () => {
  test('keeps the exact value of all six types, through MERGE and at the command line', async () => {
    const sql = new Sql()
    const types = ['BOOLEAN', 'INT32', 'INT64', 'FLOAT', 'DOUBLE', 'TEXT']
    await sql.run(`${types.map((type) => `CREATE TIMESERIES root.g.d.${type} WITH DATATYPE=${type}`).join(';')};
      CREATE TIMESERIES root.g.d.rle WITH DATATYPE=DOUBLE, ENCODING=RLE;
      INSERT INTO root.g.d(time, rle, ${types}) VALUES (1, 25.957603, true, -2147483648, 9223372036854775807, 0.1, 0.30000000000000004, 'it''s {x:String} \\\\ 厂');
      INSERT INTO root.g.d(time, ${types}) VALUES (2, 0, 7, 9223372036854775806, 80, NaN, '');
      FULL MERGE`)
    const { stdout } = await cli(
      sql,
      ['--json'],
      `SELECT ${types} FROM root.g.d; SELECT min_value(INT64) FROM root.g.d`,
    )
    expect(stdout).toContain(
      `"values":[[true,false],[-2147483648,7],[9223372036854775807,9223372036854775806],[0.1,80.0],[0.30000000000000004,"NaN"],["it's {x:String} \\\\ 厂",""]]`,
    )
    expect(stdout).toContain('"values":[[9223372036854775806]]')
    expect(await sql.api.readings('root.g.d', 'INT64')).toMatchObject([
      { text: '9223372036854775807' },
      { text: '9223372036854775806' },
    ])
    expect(await sql.api.values('root.g.d', 'FLOAT')).toEqual([0.1, 80])
    expect([await sql.column('SELECT rle FROM root.g.d'), await sql.api.values('root.g.d', 'rle')]).toEqual([
      [25.96],
      [25.957603],
    ])
    expect(await sql.error('INSERT INTO root.g.d(time, INT32, FLOAT) VALUES (3, 2147483648, 5)')).toMatch(
      /^313 .*INT32: 2147483648 is not a value of the type INT32.*other columns were stored/,
    )
    const script =
      'SELECT INT64, FLOAT FROM root.g.d WHERE INT64 > 9223372036854775806 OR FLOAT = 5;\n\nSELECT x FORM root'
    expect(await cli(sql, ['--epoch'], script)).toEqual({
      code: 1,
      stdout:
        'Time  root.g.d.INT64       root.g.d.FLOAT\n   1  9223372036854775807             0.1\n   3  null                            5.0\n(2 rows)\n',
      stderr: 'meterloom: line 3, column 10: expected AS, "," or FROM, but found "FORM"\n',
    })
  })

  test('shows other datasources under root.meters, and writes to them', async () => {
    const sql = new Sql()
    const { api } = sql
    const ids = ['m1', 'a.b "c" \\', 'root.elsewhere.d']
    await api.put('/v1/channels/energy', { unit: 'kWh' })
    await api.post('/v1/datasources', { items: ids.map((id) => ({ id })) })
    await Promise.all(ids.map((id) => api.write(id, 'energy', [1, 2], { start: '1970-01-01T00:00:00Z' })))
    const odd = 'root.meters."a.b \\"c\\" \\\\"'
    expect(await sql.column('SHOW DEVICES')).toEqual([odd, 'root.meters."root.elsewhere.d"', 'root.meters.m1'])
    expect(await sql.rows('SHOW ALL TTL')).toEqual([['root.meters', null]])
    await sql.run(
      `INSERT INTO ${odd}(time, energy) VALUES (${2 * HOUR}, 3.000000001); ALTER TIMESERIES root.meters.m1.energy UPSERT ALIAS=e`,
    )
    expect(await api.values(ids[1], 'energy')).toEqual([1, 2, 3.000000001])
    expect(await sql.error('INSERT INTO root.meters.m1(time, e) VALUES (5, 9)')).toMatch(/would overlap/)
    expect(await sql.table(`SELECT sum(e), count(energy) FROM root.meters.m*, ${odd}`)).toEqual([
      ['Time', 'sum(root.meters.m1.e)', 'count(root.meters.m1.energy)', `count(${odd}.energy)`],
      [0, 3, 2, 3],
    ])
    await api.delete('/v1/datasources/m1')
    expect(await sql.rows('COUNT TIMESERIES root GROUP BY LEVEL=1')).toEqual([['root.meters', 2]])
  })

  test('gives one success to racing CREATEs, and a snapshot that can be replayed', async () => {
    const [sql, copy] = [new Sql(), new Sql()]
    const race = async (statements) =>
      (await Promise.all(statements.map((each) => sql.send(each)))).map(({ status }) => status).sort()
    const create = `CREATE TIMESERIES root.g."d 1".s(a) WITH DATATYPE=FLOAT, ENCODING=RLE, max_point_number=1 TAGS(__proto__='x''; --\\\\') ATTRIBUTES(k=1)`
    expect(await race(Array(3).fill(create))).toEqual([200, 409, 409])
    expect(await race(['SET STORAGE GROUP TO root.h', 'SET STORAGE GROUP TO root.h.i'])).toEqual([200, 409])
    expect(await sql.error('SET TTL TO root.g 5000;\n SET TTL TO root.nowhere 1; UNSET TTL TO root.g')).toMatch(
      /^304 line 2, column 2: /,
    )

    const { headers } = await sql.send('CREATE SNAPSHOT FOR SCHEMA')
    await copy.run(await sql.api.get(headers.get('Location')))
    expect(await copy.rows('SHOW TTL ON root.g')).toEqual([['root.g', 5000]])
    expect(await copy.rows(`SHOW TIMESERIES WHERE __proto__ CONTAINS "'; --"`)).toEqual([
      ['root.g."d 1".s', 'a', 'root.g', 'FLOAT', 'RLE', 'SNAPPY', '{"__proto__":"x\'; --\\\\"}', '{"k":"1"}'],
    ])
  })

  test('hides expired points from every reader at once, and MERGE drops them', async () => {
    const sql = new Sql()
    const { api } = sql
    const now = Date.now()
    const rows = `(time, p) VALUES (${now - 10 * DAY}, 1), (${now - 3 * HOUR}, 2), (${now - HOUR}, 4)`
    await sql.run(
      `${declare('root.short.d.p', 'root.shorter.d.p')}
       INSERT INTO root.short.d${rows}; INSERT INTO root.shorter.d${rows}; SET TTL TO root.short ${2 * HOUR}`,
    )
    await api.put('/v1/channels/p', { unit: 'kW', kind: 'gauge', aggregation: 'sum' })
    await api.post('/v1/datasources', {
      items: ['root.short.d', 'root.shorter.d'].map((id) => ({ id, tags: [{ tag: 'site', properties: { id: 1 } }] })),
    })
    expect(await api.values('root.short.d', 'p')).toEqual([4])
    expect(await sql.rows('SELECT count(p) FROM root.*.d')).toEqual([[0, 1, 3]])
    await api.succeed('/v1/aggregations', sumInto('total', 'p'))
    expect(await api.values('total', 'p')).toEqual([1, 2, 8])
    expect(await sql.error(`INSERT INTO root.short.d${rows}`)).toMatch(/^305 .*out of TTL/)

    await sql.run('MERGE; UNSET TTL TO root.short')
    expect(await api.values('root.short.d', 'p')).not.toContain(1)
    expect(await api.values('root.shorter.d', 'p')).toEqual([1, 2, 4])
  })

  test('DELETE needs an admin key, removes history, and reaches live aggregations', async () => {
    const sql = new Sql()
    const { api } = sql
    await sql.run(`${declare('root.g.a.p', 'root.g.a.q', 'root.g.b.p')}
      INSERT INTO root.g.a(time, p, q) VALUES (1, 1, 1); INSERT INTO root.g.b(time, p) VALUES (1, 5)`)
    await api.post('/v1/datasources', {
      items: ['root.g.a', 'root.g.b'].map((id) => ({ id, tags: [{ tag: 'site', properties: { id: 1 } }] })),
    })
    await api.succeed('/v1/aggregations', { ...sumInto('mean', 'p'), live: true })
    expect(await api.values('mean', 'p')).toEqual([3])
    const { key } = await api.post('/v1/keys', { name: 'writer', role: 'write' })
    const writer = new Sql(new Api(api.server, { namespace: api.namespace, key }))
    for (const statement of ['DELETE TIMESERIES root.g', 'FLUSH; SET TTL TO root.g 1']) {
      expect(await writer.error(statement)).toMatch(/^602 .*admin/)
    }

    const asOf = `asOf=${new Date().toISOString()}`
    await sql.run('INSERT INTO root.g.a(time, p) VALUES (1, 2); MERGE')
    expect(await api.values('root.g.a', 'p', asOf)).toEqual([1])
    await sql.run('DELETE TIMESERIES root.g.a.p')
    expect(await api.values('root.g.a', 'p', asOf)).toEqual([])
    expect(await sql.column('SHOW TIMESERIES root.g')).toEqual(['root.g.a.q', 'root.g.b.p'])
    await eventually(() => api.values('mean', 'p')).toEqual([5])
    await sql.run('DELETE STORAGE GROUP root.g')
    expect((await api.get('/v1/datasources')).items.map(({ id }) => id)).toEqual(['mean'])
  })

  test("answers in IoTDB's shapes", async () => {
    const sql = new Sql()
    const post = async (headers) => {
      const init = {
        method: 'POST',
        headers: { ...headers, 'X-Namespace': sql.api.namespace },
        body: '{"sql":"count timeseries"}',
      }
      const response = await fetch(`${sql.api.server.url}/rest/v2/query`, init)
      return [response.status, await response.json()]
    }
    expect(await sql.run('INSERT INTO root.g.d(time, s) VALUES (1, 1), (2, 2)')).toEqual({
      code: 200,
      message: 'SUCCESS_STATUS',
    })
    expect(await post({ Authorization: `Basic ${btoa(`root:${sql.api.key}`)}` })).toEqual([
      200,
      { expressions: null, column_names: ['count'], timestamps: null, values: [[1]] },
    ])
    expect(await post({ Authorization: `Basic ${btoa('root:root')}` })).toMatchObject([401, { code: 600 }])
    expect(await post({})).toMatchObject([401, { code: 603 }])
    expect(await sql.run('SELECT LAST * FROM root')).toEqual({
      expressions: null,
      column_names: ['timeseries', 'value', 'dataType'],
      timestamps: [2],
      values: [['root.g.d.s'], ['2.0'], ['FLOAT']],
    })
    expect(await sql.error('SELECT * FROM root', { row_limit: 1 })).toMatch(/^411 /)
    expect(await sql.error('\n COUNT TIMESERIES root.h')).toMatch(/^304 line 2, column 2: /)
    expect((await sql.api.request('POST', '/rest/v2/query', { sql: 'DELETE TIMESERIES root' })).body.code).toBe(407)
  })
})
