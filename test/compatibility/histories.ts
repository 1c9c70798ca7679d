import { historyToJSON } from '@temporalio/common/lib/proto-utils'

const HISTORIES_PER_WORKFLOW = 4

/** Takes out what names the machine: workers' identities, their own task queues, and stack traces. */
function anonymous(key, value) {
  if (/identity$/i.test(key)) return 'recorder'
  if (key === 'stackTrace') return undefined
  if (key === 'taskQueue' && value.normalName) return { name: value.normalName }
  return value
}

/** The steps that a history took, in any order and however often. */
function stepsOf(events) {
  const steps = events.map(
    ({ eventType, activityTaskScheduledEventAttributes: activity }) => activity?.activityType.name ?? eventType,
  )
  return new Set(steps)
}

/** By workflow, the few histories that between them took the most kinds of step. */
export async function collectHistories(temporal) {
  const all = new Map()
  for await (const { type, workflowId, runId } of temporal.workflow.list()) {
    const history = await temporal.workflow.getHandle(workflowId, runId).fetchHistory()
    const { events } = JSON.parse(historyToJSON(history), anonymous)
    all.set(type, [...(all.get(type) ?? []), { workflowId, events }])
  }
  const choose = (histories) => {
    const seen = new Set()
    const addsSteps = ({ events }) => {
      const before = seen.size
      for (const step of stepsOf(events)) seen.add(step)
      return seen.size > before
    }
    histories.sort((a, b) => stepsOf(b.events).size - stepsOf(a.events).size)
    return histories.filter(addsSteps).slice(0, HISTORIES_PER_WORKFLOW)
  }
  return new Map([...all].map(([type, histories]) => [type, choose(histories)]))
}
