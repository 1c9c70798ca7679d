/** How a namespace's engine and the bridge to an outside broker are found in Temporal. */
export const ENGINE = { workflow: 'runEventRules', id: 'event-rules', summary: 'Run event rules' } as const
export const BRIDGE = { workflow: 'bridgeBroker', id: 'mqtt-bridge', summary: 'Stay connected to MQTT_URL' } as const

/** Their activities last for good, so they have a queue of their own and take no slot from other work. */
export const eventQueueOf = (taskQueue: string): string => `${taskQueue}-events`

/** The keys of an engine's state, by the text that goes before a stream, rule, topic or definition. */
export const STATE = {
  /** How far a stream of the inbox has been read. */
  read: 'read/',
  /** Likewise, and stored as readings and records. Kept only where somebody waits for it. */
  settled: 'settled/',
  /** The version of a definition that is in force. */
  applied: 'applied/',
  variables: 'variables/',
  activity: 'activity/',
  tick: 'tick/',
  cache: 'cache/',
} as const

/** A place in a stream of the inbox: the row, and how many of its arrivals lie behind. */
export interface Cursor {
  sequence: number
  offset: number
}

export const formatCursor = ({ sequence, offset }: Cursor): string => `${sequence}:${offset}`

export function parseCursor(text = '0:0'): Cursor {
  const [sequence = 0, offset = 0] = text.split(':').map(Number)
  return { sequence, offset }
}
