/** One line of the report. It is made only once the results behind it have been found equal. */
export interface Row {
  job: string
  ours: string
  peer: string
  theirs: string
  ratio: string
  target: string
}

export async function seconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now()
  await work()
  return (performance.now() - start) / 1000
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1) + 0.5)] ?? Number.NaN
}

export const median = (values: readonly number[]): number => quantile(values, 0.5)

/** The median time of each contender. They take turns, so that a busy moment of the machine falls on all of them. */
export async function race(rounds: number, contenders: ((round: number) => Promise<number>)[]): Promise<number[]> {
  const times = contenders.map((): number[] => [])
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) times[index]?.push(await contender(round))
  }
  return times.map(median)
}

const formatSeconds = (time: number): string => `${time.toPrecision(3)} s`

const verdict = (value: number, most: number | undefined): string =>
  most === undefined ? '' : `at most ${most}: ${value <= most ? 'met' : 'MISSED'}`

/** `most` is the target: how many times the peer's time ours may be. */
export function timeRow(job: string, ours: number, peer: string, theirs: number, most?: number): Row {
  return {
    job,
    ours: formatSeconds(ours),
    peer,
    theirs: formatSeconds(theirs),
    ratio: (ours / theirs).toFixed(2),
    target: verdict(ours / theirs, most),
  }
}

export function limitRow(job: string, value: number, unit: string, most?: number): Row {
  return {
    job,
    ours: `${value.toPrecision(3)} ${unit}`,
    peer: '',
    theirs: '',
    ratio: '',
    target: verdict(value, most),
  }
}

export function assertEqual(what: string, ours: ArrayLike<number>, theirs: ArrayLike<number>): void {
  if (ours.length === 0 || ours.length !== theirs.length)
    throw new Error(`${what}: ${ours.length} values against ${theirs.length}`)
  for (let index = 0; index < ours.length; index++) {
    const [a = 0, b = 0] = [ours[index], theirs[index]]
    if (!Object.is(a, b) && !(Math.abs(a - b) <= 1e-9 * Math.max(Math.abs(b), 1)))
      throw new Error(`${what}: value ${index} is ${a}, not ${b}`)
  }
}
