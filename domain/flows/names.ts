/** The name that the class of a rule must have: its id in PascalCase. */
export function classNameOf(ruleId: string): string {
  return ruleId
    .split(/[^\p{L}\p{N}]+/u)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('')
}

export function snakeCaseOf(name: string): string {
  return name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase()
}
