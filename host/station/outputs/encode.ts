// Puts a beam's samples into an output's queue.
import { Quantiser } from '../../dsp/quantise.js';
import type { OutputDatatype } from '../settings/settings.js';
import { bufferOf, copyBytes } from '../../base/bytes.js';

/** One for each size of array. */
const quantisers = new Map<number, Quantiser>();

export const encodedBytes = (sampleCount: number, datatype: OutputDatatype): number =>
  sampleCount * (datatype === 'cf32_le' ? 8 : 4);

/** Integers are the sum over `channels` divided by their number, so that they clip no sooner than one channel. */
export function encode(
  samples: Float32Array,
  channels: number,
  datatype: OutputDatatype,
  into: Uint8Array,
): void {
  if (datatype === 'ci16_le') {
    if (!quantisers.has(channels)) quantisers.set(channels, new Quantiser(1 / channels));
    quantisers.get(channels)!.convert(samples, new Int16Array(into.buffer, into.byteOffset, samples.length));
    return;
  }
  copyBytes(bufferOf(samples), into);
}
