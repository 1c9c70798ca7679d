import FFT from 'fft.js'
import { Refusal } from '../errors.ts'

const MAX_SAMPLES = 2 ** 20

/** The weight of a sample whose phase runs from 0 at the first to 2π at the last. */
const WINDOWS = new Map<string, (phase: number) => number>([
  ['rectangular', (): number => 1],
  ['hamming', (phase): number => 0.54 - 0.46 * Math.cos(phase)],
  ['hann', (phase): number => 0.5 - 0.5 * Math.cos(phase)],
])

const DIVISORS = new Map<string, (size: number) => number>([
  ['none', (): number => 1],
  ['unitary', Math.sqrt],
  ['standard', (size): number => size],
])

/** The first half of the transform of a real signal padded to a power of two: real parts, then imaginary parts. */
function halfTransform(signal: Float64Array, direction: 'transform' | 'inverseTransform'): Float64Array {
  if (signal.length > MAX_SAMPLES) throw new Refusal(`the signal has more than ${MAX_SAMPLES} samples`)
  if (signal.length < 2) return new Float64Array(0)
  const size = 2 ** Math.ceil(Math.log2(signal.length))
  const input = new Float64Array(2 * size)
  for (const [index, sample] of signal.entries()) input[2 * index] = sample
  const output = new Float64Array(2 * size)
  new FFT(size)[direction](output, input)
  const half = size / 2
  return new Float64Array(size).map((_, index) => output[index < half ? 2 * index : 2 * (index - half) + 1] ?? 0)
}

export function fourier(
  signal: Float64Array,
  { window, normalization, absolute }: { window: string; normalization: string; absolute: boolean },
): Float64Array {
  const weight = WINDOWS.get(window.toLowerCase())
  const divisor = DIVISORS.get(normalization.toLowerCase())
  if (!weight) throw new Refusal(`the window "${window}" is not Rectangular, Hamming or Hann`)
  if (!divisor) throw new Refusal(`the normalization "${normalization}" is not None, Unitary or Standard`)
  const windowed = signal.map((sample, index) => sample * weight((2 * Math.PI * index) / (signal.length - 1)))
  const parts = halfTransform(windowed, 'transform').map((part, _, { length }) => part / divisor(length))
  const half = parts.length / 2
  return absolute ? parts.slice(0, half).map((real, index) => Math.hypot(real, parts[half + index] ?? 0)) : parts
}

export function inverseFourier(signal: Float64Array, { imaginary }: { imaginary: boolean }): Float64Array {
  const parts = halfTransform(signal, 'inverseTransform')
  return imaginary ? parts : parts.slice(0, parts.length / 2)
}
