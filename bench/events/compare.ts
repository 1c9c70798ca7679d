import type { ChildProcess } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { MqttConnection } from '../../activities/events/mqtt-connection.ts'
import {
  INPUT,
  installNodeRed,
  NODE_RED_VERSION,
  OUTPUT,
  type Stage,
  startMeterloom,
  startNodeRed,
} from './contenders.ts'
import { Mosquitto, terminate } from './mosquitto.ts'

const FIRST_TIME = Date.UTC(2024, 0, 1)
const WARM_UP = 10_000
const SILENCE_MS = 30_000

export interface EventComparison {
  /** In each round. */
  messages: number
  peer: string
  /** Messages a second, from the first one sent to the last result received: the median round. */
  meterloom: number
  nodeRed: number
  /** Meterloom's rate over Node-RED's. */
  ratio: number
  rounds: { meterloom: number[]; nodeRed: number[] }
}

const inputAt = (index: number): { ts: number; value: number } => ({
  ts: FIRST_TIME + index * 1000,
  value: ((index * 37) % 900) / 10 - 30,
})

/** Sends numbered measurements at QoS 1, and returns the rate and each result. */
async function drive(
  broker: Mosquitto,
  count: number,
  rounds: number,
): Promise<{ rates: number[]; outputs: string[] }> {
  const outputs: string[] = []
  let lastHeard = performance.now()
  const taken = Promise.resolve()
  const settings = { url: new URL(broker.url), namespace: '', clientId: undefined, topics: [OUTPUT], tls: {} }
  const connection = new MqttConnection({ ...settings, keepaliveSeconds: 60, maxInflight: 1000 }, 5, {
    onRejected: (_, reason) => connection.close(new Error(`The broker rejected a message: ${reason}`)),
    onMessage: ({ payload }) => {
      outputs.push(payload.toString())
      lastHeard = performance.now()
      return taken
    },
  })
  const send = async (size: number): Promise<number> => {
    const from = outputs.length
    const messages = Array.from({ length: size }, (_, index) => ({
      topic: INPUT,
      payload: JSON.stringify(inputAt(from + index)),
    }))
    const started = performance.now()
    await connection.publish(messages)
    for (; outputs.length < from + size; await setTimeout(20)) {
      if (performance.now() - Math.max(lastHeard, started) > SILENCE_MS)
        throw new Error(`Only ${outputs.length - from} of ${size} results came`)
    }
    return (size / (lastHeard - started)) * 1000
  }
  try {
    await connection.open(randomUUID())
    // Node-RED says that it is connected a moment before it has subscribed.
    await setTimeout(1000)
    await send(WARM_UP)
    const rates: number[] = []
    for (let round = 0; round < rounds; round++) rates.push(await send(count))
    return { rates, outputs }
  } finally {
    connection.close()
  }
}

/** Each contender has the machine and a fresh start of the broker to itself. */
async function onStage<Result>(work: (stage: Stage, broker: Mosquitto) => Promise<Result>): Promise<Result> {
  const broker = new Mosquitto()
  const folder = await mkdtemp(join(tmpdir(), 'meterloom-bench-'))
  const children: ChildProcess[] = []
  try {
    await broker.start()
    const own = (child: ChildProcess): ChildProcess => {
      children.push(child)
      return child
    }
    return await work({ folder, brokerPort: broker.port, own }, broker)
  } finally {
    await Promise.all(children.map(terminate))
    await broker.remove()
    await rm(folder, { recursive: true, force: true })
  }
}

function checkOutputs(contender: string, outputs: readonly string[], count: number): void {
  if (outputs.length !== count) throw new Error(`${contender} gave ${outputs.length} results for ${count} messages`)
  for (const [index, output] of outputs.entries()) {
    const { ts, value } = inputAt(index)
    const expected = JSON.stringify({ ts, value: (value * 9) / 5 + 32 })
    if (JSON.stringify(JSON.parse(output)) !== expected) throw new Error(`${contender} gave ${output} for ${expected}`)
  }
}

const median = (rates: number[]): number => rates.toSorted((a, b) => a - b)[rates.length >> 1] ?? 0

/**
 * Converts Celsius to Fahrenheit at QoS 1 on Mosquitto, in Meterloom and in Node-RED, which is installed into the
 * user's cache folder. Throws unless both give the same right results in order, and Meterloom has stored them all.
 */
export async function compareWithNodeRed({ messages = 50_000, rounds = 3 } = {}): Promise<EventComparison> {
  const total = WARM_UP + messages * rounds
  const script = await installNodeRed()
  const theirs = await onStage(async (stage, broker) => {
    await startNodeRed(script, stage)
    return drive(broker, messages, rounds)
  })
  const ours = await onStage(async (stage, broker) => {
    const countStored = await startMeterloom(stage)
    const result = await drive(broker, messages, rounds)
    for (const channel of ['temperatureC', 'temperatureF']) {
      const stored = await countStored(channel)
      if (stored !== total) throw new Error(`Meterloom stored ${stored} of ${total} readings of ${channel}`)
    }
    return result
  })
  checkOutputs('Node-RED', theirs.outputs, total)
  checkOutputs('Meterloom', ours.outputs, total)
  const [meterloom, nodeRed] = [median(ours.rates), median(theirs.rates)]
  return {
    messages,
    peer: `Node-RED ${NODE_RED_VERSION}`,
    meterloom,
    nodeRed,
    ratio: meterloom / nodeRed,
    rounds: { meterloom: ours.rates, nodeRed: theirs.rates },
  }
}
