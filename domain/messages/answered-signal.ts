/** Tells a workflow that waits for an acknowledgement to look at its conversation again. */
export const ANSWERED_SIGNAL = 'answered'
