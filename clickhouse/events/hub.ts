import type { Severity } from '../../domain/events/definitions.ts'
import type { Bells } from './bells.ts'
import type { Intake } from './intake.ts'

/** What the parts of one process share in order to serve event rules. */
export interface EventHub {
  intake: Intake
  bells: Bells
  /** For a rule that names none of its own. */
  defaults: { max_exec_time: number; rule_log_severity: Severity }
  /** Sees to it that the namespace's engine runs, and that this process listens for what its rules need. */
  definitionsChanged(namespace: string): Promise<void>
}
