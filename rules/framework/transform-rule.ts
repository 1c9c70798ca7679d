import type { Scalar } from '../../domain/readings/readings.ts'

export type Transformed = Scalar | null | undefined

/** The base class of a rule that changes one field of a file while it is ingested. It sees nothing else. */
export abstract class AbstractTransformRule {
  /** Returns what stands in for `value`; null leaves the field blank. */
  abstract apply(value: string, params: object): Transformed | Promise<Transformed>
}
