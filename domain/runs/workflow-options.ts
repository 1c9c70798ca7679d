import type { RunRef } from './run.ts'

/** The Keyword search attributes by which runs are found in Temporal. */
export const SEARCH_ATTRIBUTES = {
  namespace: 'MeterloomNamespace',
  flow: 'MeterloomFlow',
  datasource: 'MeterloomDatasource',
} as const

interface KeywordAttribute {
  key: { name: string; type: 'KEYWORD' }
  value: string
}

export interface WorkflowLabels {
  workflowId: string
  staticSummary: string
  typedSearchAttributes: KeywordAttribute[]
}

export function workflowIdOf({ namespace, id }: Pick<RunRef, 'namespace' | 'id'>): string {
  return `${namespace}:${id}`
}

/** Temporal renders summaries as Markdown, and keeps 400 bytes of them. */
export function summaryOf(text: string): string {
  return [...text]
    .slice(0, 90)
    .join('')
    .replace(/[[\]<>`*\\]/g, '\\$&')
}

/** What makes a workflow readable and searchable in the Temporal UI. */
export function labelsOf(run: Pick<RunRef, 'namespace' | 'id' | 'summary'> & Partial<RunRef>): WorkflowLabels {
  const attribute = (name: string, value: string | null | undefined): KeywordAttribute[] =>
    value ? [{ key: { name, type: 'KEYWORD' }, value: value.slice(0, 255) }] : []
  return {
    workflowId: workflowIdOf(run),
    staticSummary: summaryOf(run.summary),
    typedSearchAttributes: [
      ...attribute(SEARCH_ATTRIBUTES.namespace, run.namespace),
      ...attribute(SEARCH_ATTRIBUTES.flow, run.flowId),
      ...attribute(SEARCH_ATTRIBUTES.datasource, run.datasource),
    ],
  }
}
