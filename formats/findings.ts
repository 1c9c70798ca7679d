import { Refusal, type RefusalStatus } from '../domain/errors.ts'
import { PROBLEMS_LISTED, type Problem } from '../domain/ingestion/report.ts'

const ASSUMPTIONS_LISTED = 50
const QUOTED_LENGTH = 60

/** A row that was not stored, with its text. */
export interface Reject extends Problem {
  text?: string
}

/** A fault of the whole file, which skipping rows cannot get past. */
export class Unreadable extends Refusal {
  readonly place: Omit<Problem, 'message'>

  constructor(message: string, { status = 422, ...place }: Omit<Problem, 'message'> & { status?: RefusalStatus } = {}) {
    super(message, { status })
    this.place = place
  }
}

/** A fault of one cell. It is thrown without a stack, because a file may hold millions. */
export class BadCell {
  readonly message: string
  readonly column: string | undefined

  constructor(message: string, column?: string) {
    this.message = message
    this.column = column
  }
}

export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text)
}

/** What reading a file has to tell the user. */
export class Findings {
  readonly problems: Problem[] = []
  readonly assumptions = new Set<string>()
  problemCount = 0
  badRows = 0
  duplicates = 0
  #rejects: Reject[] = []
  #listedBadRows = 0

  assume(sentence: string): void {
    if (this.assumptions.size < ASSUMPTIONS_LISTED) this.assumptions.add(sentence)
  }

  /** A row that cannot be read: it refuses the file unless bad rows are skipped. */
  badRow(reject: Reject): void {
    this.badRows++
    this.#reject(reject, true)
  }

  /** A row that is left out without casting doubt on the others. */
  leaveOut(reject: Reject): void {
    this.#reject(reject, false)
  }

  /** Something to look at, which loses no row. */
  warn(problem: Problem): void {
    this.problemCount++
    if (this.problems.length < PROBLEMS_LISTED) this.problems.push(problem)
  }

  /** The fault that ended the reading goes first. */
  fail(problem: Problem): void {
    this.problemCount++
    this.problems.unshift(problem)
    this.problems.splice(PROBLEMS_LISTED)
  }

  takeRejects(): Reject[] {
    const rejects = this.#rejects
    this.#rejects = []
    return rejects
  }

  #reject(reject: Reject, isBad: boolean): void {
    const { text: _, ...problem } = reject
    this.#rejects.push(reject)
    this.problemCount++
    // Bad rows come first, so that warnings never crowd out the reason for a refusal.
    if (isBad && this.#listedBadRows < PROBLEMS_LISTED) this.problems.splice(this.#listedBadRows++, 0, problem)
    else this.problems.push(problem)
    if (this.problems.length > PROBLEMS_LISTED) this.problems.pop()
  }
}
