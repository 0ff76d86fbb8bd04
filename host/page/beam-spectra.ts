// The spectrum of each beam, from an excerpt of the samples that it delivers.
import { parseDatatype } from '../capture/datatype.js';
import { InputSpectra } from '../capture/spectra.js';
import { HANN_BINS } from '../dsp/windows.js';
import type { BeamBlock, OutputFormat } from '../engine/types.js';
import { CARRIER_PREFIX } from '../station/outputs/output.js';

/** Spectra over the same frequencies, in full-scale power per Hz. */
export interface Densities {
  frequenciesHz: number[];
  densities: Float32Array[];
}

const BINS = 256;
/** The mean of this many transforms is steady to about 0.5 dB. */
const SEGMENTS = 64;
/** A plot's legend holds no more. */
const MAX_BEAMS = 16;

/** Cuts bytes into `count` equal parts. */
export const segmentsOf = (bytes: Uint8Array, count: number): Uint8Array[] =>
  Array.from({ length: count }, (_, n) =>
    bytes.subarray((n * bytes.length) / count, ((n + 1) * bytes.length) / count),
  );

/** A download's own beam is named after the download, without the name of any folder output that it belongs to. */
const labelOf = (id: string): string =>
  id.startsWith(CARRIER_PREFIX) ? `→ ${id.slice(CARRIER_PREFIX.length).split('/').at(-1)}` : id;

export class BeamSpectra {
  private readonly spectra = new InputSpectra({ datatype: parseDatatype('cf32_le'), channels: 1 }, BINS);
  private excerpt?: { id: string; segments: Uint8Array[] }[];

  /** Copies the start of the first whole block after each `measure`. */
  add({ sampleCount, beams, annotations }: BeamBlock): void {
    const count = Math.min(SEGMENTS, Math.floor(sampleCount / BINS));
    if (this.excerpt || count === 0 || annotations.some(({ label }) => label !== 'unlocked')) return;
    this.excerpt = beams.slice(0, MAX_BEAMS).map(({ id, samples }) => ({
      id: labelOf(id),
      segments: segmentsOf(new Uint8Array(samples.slice(0, 2 * count * BINS).buffer), count),
    }));
  }

  /** Undefined when there was no beam. */
  measure({ sampleRateHz, frequencyHz, band }: OutputFormat): (Densities & { ids: string[] }) | undefined {
    const { excerpt } = this;
    this.excerpt = undefined;
    if (!excerpt?.length) return undefined;
    const binHz = sampleRateHz / BINS;
    const allHz = Array.from({ length: BINS }, (_, bin) => frequencyHz + (bin - BINS / 2) * binHz);
    const isInBand = (_: number, bin: number): boolean =>
      allHz[bin] >= band.lowHz && allHz[bin] <= band.highHz;
    const densities = excerpt.map(({ segments }) =>
      this.spectra
        .measure(segments)[0]
        .filter(isInBand)
        .map((power) => power / (HANN_BINS * binHz)),
    );
    return { frequenciesHz: allHz.filter(isInBand), densities, ids: excerpt.map(({ id }) => id) };
  }
}
