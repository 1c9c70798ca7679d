import type { Cell } from './result.ts'
import type { DataType } from './series.ts'
import type { Aggregate } from './statements.ts'
import type { Value } from './values.ts'

/** What the aggregates need to know about some points, which may come in any order. */
export class Summary {
  #count = 0
  #sum = 0
  #least: Cell = null
  #most: Cell = null
  #first: Cell = null
  #last: Cell = null
  #firstTime = Infinity
  #lastTime = -Infinity

  add(time: number, value: Value, type: DataType): void {
    this.#count++
    // A FLOAT is stored as its shortest decimal, but IoTDB adds up the 32-bit number that this stands for.
    this.#sum += type === 'FLOAT' ? Math.fround(Number(value)) : Number(value)
    if (this.#least === null || value < this.#least || Number.isNaN(this.#least)) this.#least = value
    if (this.#most === null || value > this.#most || Number.isNaN(this.#most)) this.#most = value
    if (time < this.#firstTime) [this.#firstTime, this.#first] = [time, value]
    if (time > this.#lastTime) [this.#lastTime, this.#last] = [time, value]
  }

  get(aggregate: Aggregate): Cell {
    if (aggregate === 'count') return this.#count
    if (aggregate === 'sum') return this.#sum
    if (this.#count === 0) return null
    return {
      avg: this.#sum / this.#count,
      min_value: this.#least,
      max_value: this.#most,
      min_time: this.#firstTime,
      max_time: this.#lastTime,
      first_value: this.#first,
      last_value: this.#last,
    }[aggregate]
  }
}
