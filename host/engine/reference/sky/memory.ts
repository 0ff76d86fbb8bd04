// Where the sky reference's tables and rings lie in the shared memory. assembly/phasing gives their layouts.
import type { Address, Layout } from '../../../base/wasm/layout.js';
import {
  LANES,
  POINT_BYTES,
  TWIDDLE_BYTES_PER_POINT,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../../dsp/kernels.js';
import type { Plan } from '../../plan/plan.js';

/** Kernels round counts up to this many points. */
const SPARE_POINTS = 4;
/** One knot of one group in `LoopMap.phases`, and one knot in `LoopMap.marks`. */
export const PHASE_BYTES = 3 * VECTOR_BYTES;
export const MARK_BYTES = 2 * WORD_BYTES;

/** The rows of `LoopMap.state`, as in assembly/phasing/loop.ts. */
export const Row = {
  cycles: 0,
  variances: 1,
  steps: 2,
  offsets: 3,
  members: 4,
  biases: 5,
  perStrength: 6,
  perPower: 7,
  noises: 8,
  solver: 9,
} as const;
/** The words of `TableMap.settings`. */
export const Setting = { hopFrames: 0, firstLag: 1, lagSpread: 2, bins: 3, stretches: 4 } as const;

type ByGroup = Address[];

/** All that a reading depends on besides the samples. It lies in one piece, from `settings` to the end of `weights`. */
export interface TableMap {
  settings: Address;
  filters: ByGroup;
  turns: ByGroup;
  /** A number for each channel: the baseband samples by which its block is moved, and the cycles that it turns in half a hop. */
  lags: Address;
  halfHopCycles: Address;
  /** For each bin that the model uses: its offset in a spectrum, and what undoes each channel's level and delay there. */
  bins: Address;
  factors: ByGroup;
  /** For each of the model's stretches: how many bins it has, and its matrix of weights. */
  widths: Address;
  weights: Address;
}

/** What each thread reads blocks in. */
export type BlockScratch = Record<'cycles' | 'baseband' | 'spectra' | 'equalised', Address>;

export interface LoopMap extends Record<'state' | 'phases' | 'marks' | 'evidence' | 'scratch', Address> {
  /** How many knots the rings hold: a power of two. */
  slots: number;
  /** A list of slots, and a vector for each of them and one more. */
  list: Address;
  sums: Address;
}

export interface SkyMap {
  tables: TableMap;
  /** The tables as they were when each load was asked for, and the readings that it took with them. */
  loads: { tables: TableMap; readings: Address }[];
  /** One reading, taken by the calling thread. */
  reading: Address;
  loop: LoopMap;
  /** A few vectors, for a kernel's results. */
  result: Address;
  twiddles: Address;
  /** The offset of every bin in a spectrum. */
  allBins: Address;
  covariance: Address;
  phasors: ByGroup;
  /** `weights` holds a vector for each bin, and serves for powers too. The lists of bins are those of the band, those
   * in which a line may lie, and those around one line. */
  search: Record<'filters' | 'spectra' | 'signals', ByGroup> &
    Record<'product' | 'weights' | 'taper' | 'twiddles' | 'bandBins' | 'lineBins' | 'nearBins', Address>;
}

/** The triangle of a Hermitian matrix between all channels. */
export const triangleBytes = (groups: number): number => 2 * groups * (groups + 1) * POINT_BYTES;
/** Each channel's power, then the links between them. */
export const readingBytes = (groups: number): number => groups * VECTOR_BYTES + triangleBytes(groups);
export const evidenceBytes = (groups: number): number => (3 * groups + 2) * VECTOR_BYTES;

const reservePoints = (layout: Layout, count: number): Address =>
  layout.reserve((count + SPARE_POINTS) * POINT_BYTES);

export function reserveBlockScratch(layout: Layout, { sky, groups }: Plan): BlockScratch {
  const { blockSize, maxLag } = sky!;
  return {
    cycles: layout.reserve(groups * VECTOR_BYTES),
    baseband: reservePoints(layout, blockSize + 2 * maxLag),
    spectra: reservePoints(layout, groups * blockSize),
    equalised: reservePoints(layout, groups * blockSize),
  };
}

export function reserveSky(layout: Layout, plan: Plan): SkyMap {
  const { channels, groups, knots } = plan;
  const { blockSize, searchSize, offsetsHz, taps } = plan.sky!;
  const points = (count: number): Address => reservePoints(layout, count);
  const byGroup = (count: number): ByGroup => Array.from({ length: groups }, () => points(count));
  const rows = (count: number): Address => layout.reserve(count * groups * VECTOR_BYTES);
  const bins = offsetsHz.length;
  const filterPoints = 1 + 2 * taps.length;
  const slots = 2 ** Math.ceil(Math.log2(knots + 2 * plan.readingMargin));
  const tables = (): TableMap => ({
    settings: layout.reserve(Object.keys(Setting).length * WORD_BYTES),
    filters: byGroup(filterPoints),
    turns: byGroup(blockSize),
    lags: rows(1),
    halfHopCycles: rows(1),
    bins: layout.reserve(bins * WORD_BYTES),
    factors: byGroup(bins),
    widths: layout.reserve(bins * WORD_BYTES),
    weights: layout.reserve(bins * triangleBytes(groups)),
  });
  return {
    tables: tables(),
    loads: Array.from({ length: plan.loadSlots }, () => ({
      tables: tables(),
      readings: layout.reserve(knots * readingBytes(groups)),
    })),
    reading: layout.reserve(readingBytes(groups)),
    loop: {
      slots,
      state: rows(Row.solver + LANES * groups),
      phases: layout.reserve(groups * slots * PHASE_BYTES),
      marks: layout.reserve(slots * MARK_BYTES),
      evidence: layout.reserve(slots * evidenceBytes(groups)),
      scratch: rows(5),
      list: layout.reserve((slots + 1) * WORD_BYTES),
      sums: layout.reserve((slots + 1) * VECTOR_BYTES),
    },
    result: points(0),
    twiddles: layout.reserve(blockSize * TWIDDLE_BYTES_PER_POINT),
    allBins: layout.reserve(bins * WORD_BYTES),
    covariance: points(bins * channels * groups),
    phasors: byGroup(knots),
    search: {
      filters: byGroup(filterPoints),
      spectra: byGroup(searchSize),
      signals: byGroup(searchSize),
      product: points(searchSize),
      weights: layout.reserve(searchSize * VECTOR_BYTES),
      taper: layout.reserve(searchSize * VECTOR_BYTES),
      twiddles: layout.reserve(searchSize * TWIDDLE_BYTES_PER_POINT),
      bandBins: layout.reserve(searchSize * WORD_BYTES),
      lineBins: layout.reserve(searchSize * WORD_BYTES),
      nearBins: layout.reserve(searchSize * WORD_BYTES),
    },
  };
}
