import { Api } from './api.ts'

/** Path SQL over the REST routes, in a namespace that is new. */
export class Sql {
  constructor(api = new Api()) {
    this.api = api
  }

  /** Any answer, from the route that suits the statement. */
  send(sql, fields = {}) {
    const route = /^\s*(select|show|count)/i.test(sql) ? 'query' : 'nonQuery'
    return this.api.request('POST', `/rest/v2/${route}`, { sql, ...fields })
  }

  async run(sql) {
    const { status, body } = await this.send(sql)
    if (status !== 200) throw new Error(`${sql.slice(0, 200)} gave ${status}: ${body.message}`)
    return body
  }

  /** The header and then the rows, with the time first where there is one. */
  async table(sql) {
    const { expressions, column_names, timestamps, values } = await this.run(sql)
    const columns = timestamps ? [timestamps, ...values] : values
    const rows = (columns[0] ?? []).map((_, row) => columns.map((column) => column[row]))
    return [[...(timestamps ? ['Time'] : []), ...(expressions ?? column_names)], ...rows]
  }

  rows = async (sql) => (await this.table(sql)).slice(1)
  column = async (sql) => (await this.run(sql)).values[0]

  /** The code and message of an answer that must be an error. */
  async error(sql, fields = {}) {
    const { status, body } = await this.send(sql, fields)
    if (status < 400 || status >= 500) throw new Error(`${sql} gave ${status}: ${JSON.stringify(body)}`)
    return `${body.code} ${body.message}`
  }
}
