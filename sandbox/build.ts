/** Bundles the code that runs inside the sandboxes. */
export async function buildSandboxes(): Promise<void> {}
