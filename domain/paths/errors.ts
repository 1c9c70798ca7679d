import { Refusal, type RefusalStatus } from '../errors.ts'

/** IoTDB's status code for each kind of error, and the HTTP status that goes with it. */
const FAULTS = {
  exists: [300, 409],
  invalid: [303, 400],
  missing: [304, 404],
  expired: [305, 400],
  value: [313, 400],
  syntax: [401, 400],
  unsupported: [407, 400],
  tooLarge: [411, 413],
} as const satisfies Record<string, readonly [number, RefusalStatus]>

export type Fault = keyof typeof FAULTS

/** A statement that cannot be carried out. */
export class SqlError extends Refusal {
  readonly fault: Fault
  readonly code: number

  constructor(fault: Fault, message: string) {
    super(message, { status: FAULTS[fault][1] })
    this.fault = fault
    this.code = FAULTS[fault][0]
  }
}
