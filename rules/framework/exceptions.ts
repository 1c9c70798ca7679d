/** Ends the flow on this datasource as `cancelled`. Nothing is kept but logs and flow metadata. */
export class FlowCancelException extends Error {
  override name = 'FlowCancelException'
}

/** Ends the flow on this datasource as `stopped`. What was stored and chained so far is kept. */
export class FlowStopException extends Error {
  override name = 'FlowStopException'
}
