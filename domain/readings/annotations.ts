/** A note that a rule left at one time of one channel, whether or not a reading is there. */
export interface Annotation {
  time: number
  name: string
  rule: string
  sequenceIndex: number
  data: Record<string, unknown>
}
