import { MAX_READINGS_PER_READ, type RuleLog, tooManyReadings } from '../../domain/flows/execution.ts'
import { MAX_LOGS } from '../../rules/framework/logger.ts'
import { SandboxFailure, type SandboxProcess } from '../process/process.ts'
import { type BatchHost, READINGS_AT_A_TIME } from './answers.ts'
import type { ChildRequest, Question, Task, Turn } from './protocol.ts'
import { envelopeSchema, noteSchema, reportSchema } from './replies.ts'
import { type Packet, PacketWriter } from './wire.ts'

const LOAD_TIMEOUT_MS = 60_000
const MAX_QUESTIONS = 2000

export interface JobInput {
  datasource: string | undefined
  task(writer: PacketWriter): Task
}

/** A job's unchecked result, or why it has none. */
export type JobEnd =
  { result: unknown; numbers: Float64Array } | { fault: string; rule: string | undefined; logs: RuleLog[] }

export interface Conversation {
  /** A living process, started afresh if the last one has ended. */
  process(): SandboxProcess
  load: ChildRequest
  host: BatchHost | undefined
  ruleTimeoutMs: number
  memoryMb: number
}

interface Attempt {
  job: number
  input: JobInput
  isAlone: boolean
  spentMs: number
  asked: number
  questions: Question[]
  rule: string | undefined
  logs: RuleLog[]
}

type Progress = JobEnd | 'waiting' | 'again' | 'alone'

function packetOf(fill: (writer: PacketWriter) => Turn): Packet {
  const writer = new PacketWriter()
  return writer.finish(fill(writer))
}

function faultOf({ rule, logs }: Attempt, fault: string): JobEnd {
  return { fault, rule, logs }
}

/** Blames a job only for what it does in a process of its own, or for the time that it spent itself. */
function judge(failure: SandboxFailure, attempt: Attempt, { ruleTimeoutMs, memoryMb }: Conversation): Progress {
  if (failure.kind === 'interrupted') return 'again'
  if (failure.kind === 'timeout')
    return faultOf(attempt, `timed out: it ran past the time limit of ${ruleTimeoutMs / 1000} s`)
  if (!attempt.isAlone) return 'alone'
  if (failure.kind === 'memory') return faultOf(attempt, `it ran out of memory: the limit is ${memoryMb} MB`)
  // Killed from outside, which is no fault of the rule.
  if (/SIG(KILL|TERM)/.test(failure.message)) throw failure
  return faultOf(attempt, `it crashed its sandbox: ${failure.message}`)
}

async function takeTurn(
  child: SandboxProcess,
  attempt: Attempt,
  packet: Packet,
  limits: Conversation,
): Promise<Progress> {
  const onNote = (json: unknown): void => {
    const { rule, log } = noteSchema.parse(JSON.parse(String(json)))
    attempt.rule = rule ?? attempt.rule
    if (log && attempt.logs.length <= MAX_LOGS) attempt.logs.push(log)
  }
  try {
    const timeoutMs = Math.max(limits.ruleTimeoutMs - attempt.spentMs, 1)
    const reply = await child.request({ type: 'turn', ...packet } satisfies ChildRequest, { timeoutMs, onNote })
    const { json, bytes } = envelopeSchema.parse(reply.value)
    const { questions, fault, rule, result } = reportSchema.parse(JSON.parse(json))
    attempt.spentMs += reply.elapsedMs
    attempt.rule = rule ?? attempt.rule
    if (fault !== undefined) return faultOf(attempt, fault)
    if (!questions) return { result, numbers: new Float64Array(new Uint8Array(bytes).buffer) }
    attempt.questions = questions
    attempt.asked += questions.length
    return attempt.asked > MAX_QUESTIONS ? faultOf(attempt, `it made over ${MAX_QUESTIONS} reads`) : 'waiting'
  } catch (error) {
    if (error instanceof SandboxFailure) return judge(error, attempt, limits)
    return faultOf(attempt, 'its sandbox gave an answer that cannot be read')
  }
}

async function answersFor(attempt: Attempt, volume: number, host: BatchHost | undefined): Promise<Packet> {
  const { job, input, questions } = attempt
  const writer = new PacketWriter()
  const answers = await Promise.all(
    questions.map((question) =>
      volume > MAX_READINGS_PER_READ && question.kind !== 'datasource'
        ? { refusal: tooManyReadings(input.datasource ?? '') }
        : (host?.answer(question, input.datasource, writer) ?? {}),
    ),
  )
  return writer.finish({ job, answers } satisfies Turn)
}

/** Answers the first of `waiting`, and as many of the next as fit in memory with it. The rest wait a round more. */
async function answerRound(waiting: readonly Attempt[], host: BatchHost | undefined): Promise<Packet[]> {
  const volumes = await Promise.all(waiting.map(({ questions }) => host?.volumeOf(questions) ?? 0))
  const answers: Promise<Packet>[] = []
  let total = 0
  for (const [position, attempt] of waiting.entries()) {
    const volume = volumes[position] ?? 0
    total += volume
    if (position > 0 && total > READINGS_AT_A_TIME) break
    answers.push(answersFor(attempt, volume, host))
  }
  return Promise.all(answers)
}

/** Runs jobs side by side in rounds, so that the store gets the questions of all of them together. */
async function runTogether(inputs: readonly JobInput[], conversation: Conversation): Promise<Progress[]> {
  const child = conversation.process()
  const loaded = await child.request(conversation.load, { timeoutMs: LOAD_TIMEOUT_MS })
  if (loaded.value !== undefined) return inputs.map(() => ({ fault: String(loaded.value), rule: undefined, logs: [] }))
  const isAlone = inputs.length === 1
  const progress: Progress[] = inputs.map(() => 'again')
  let attempts = inputs.map(
    (input, job): Attempt => ({ job, input, isAlone, spentMs: 0, asked: 0, questions: [], rule: undefined, logs: [] }),
  )
  let answers: Packet[] | undefined
  for (;;) {
    await Promise.all(
      attempts.slice(0, answers?.length).map(async (attempt, position) => {
        const { job, input } = attempt
        const packet = answers?.[position] ?? packetOf((writer) => ({ job, task: input.task(writer) }))
        progress[job] = await takeTurn(child, attempt, packet, conversation)
      }),
    )
    attempts = attempts.filter(({ job }) => progress[job] === 'waiting')
    if (attempts.length === 0 || !child.alive) return progress
    answers = await answerRound(attempts, conversation.host)
  }
}

/** Brings every job to its end. One that kills the process ends alone; the rest start again, having changed nothing. */
export async function runJobs(inputs: readonly JobInput[], conversation: Conversation): Promise<JobEnd[]> {
  const ends = new Map<JobInput, JobEnd>()
  const groups = [inputs]
  for (let group = groups.pop(); group; group = groups.pop()) {
    const progress = await runTogether(group, conversation)
    const again: JobInput[] = []
    for (const [position, input] of group.entries()) {
      const reached = progress[position]
      if (typeof reached === 'object') ends.set(input, reached)
      else if (reached === 'alone') groups.push([input])
      else again.push(input)
    }
    if (again.length > 0) groups.push(again)
  }
  return inputs.flatMap((input) => ends.get(input) ?? [])
}
