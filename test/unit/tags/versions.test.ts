import fc from 'fast-check'
import { expect, test } from 'vitest'
import { changesToRecord } from '../../../domain/tags/versions.ts'

const anyChange = fc.record({
  tag: fc.constantFrom('a', 'b'),
  validFrom: fc.constantFrom(null, 1, 2, 3),
  removed: fc.constant(false),
  properties: fc.record({ p: fc.constantFrom(1, 2) }),
})
const startOf = ({ validFrom }) => validFrom ?? 0

test('a change is recorded unless the same version still holds', () => {
  const anyWrite = fc.uniqueArray(anyChange, { selector: ({ tag, validFrom }) => tag + validFrom })
  const property = fc.property(fc.array(anyChange), anyWrite, (recorded, changes) => {
    const history = [...recorded]
    const holds = (version, at) =>
      history.slice(at + 1).every((later) => later.tag !== version.tag || startOf(later) > startOf(version))
    for (const change of changes.toSorted((a, b) => startOf(a) - startOf(b))) {
      if (!history.filter(holds).some((held) => JSON.stringify(held) === JSON.stringify(change))) history.push(change)
    }
    expect(changesToRecord(recorded, changes)).toEqual(history.slice(recorded.length))
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})
