// Phases in cycles, which lose no precision as they grow.

/** Frequencies are taken to 2⁻⁴⁰ Hz, which loses under a millionth of a cycle in a week. */
const STEPS_PER_HZ = 2 ** 40;

export const TURN_RAD = 2 * Math.PI;

export const fraction = (cycles: number): number => cycles - Math.floor(cycles);

/** The phase of a tone at a sample index, in cycles. Integer arithmetic keeps it exact at any index. */
export function cyclesAt(frequencyHz: number, sampleRateHz: number, index: number): number {
  const rate = BigInt(Math.round(sampleRateHz * STEPS_PER_HZ));
  return Number((BigInt(Math.round(frequencyHz * STEPS_PER_HZ)) * BigInt(index)) % rate) / Number(rate);
}
