// Where everything lives in the one shared memory. Pages that a run never touches cost nothing.
import { type Address, Layout } from '../../base/wasm/layout.js';
import { RECIPE_BYTES } from '../../capture/recipe.js';
import type { Context } from './context.js';
import { LOAD_HEADER_BYTES } from '../input/load.js';
import { JOB_HEADER_BYTES } from '../beamform/job.js';
import {
  COMPLEX_BYTES,
  LANES,
  POINT_BYTES,
  TWIDDLE_BYTES_PER_POINT,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../dsp/kernels.js';
import { type PeriodogramMemory, reservePeriodogram } from '../../dsp/periodogram.js';
import { type BlockScratch, reserveBlockScratch, reserveSky, type SkyMap } from '../reference/sky/memory.js';
import type { Plan } from './plan.js';

/** Frames are unpacked about this many at a time, which keeps them in the first-level cache. */
export const CHUNK_FRAMES = 1024;
/** The ring's first frames are repeated after its last, for loads that straddle the end. */
export const MIRROR_FRAMES = 8;
/** 8-bit frames are gathered into quads for this many groups at once. */
export const GATHERED_GROUPS = 4;
/** The pilot is sought with an FFT that spans this many readings. */
export const SURVEY_READINGS = 32;
/** Kernels round counts up to this many points. */
const SPARE_POINTS = 4;
/** Keeps spectra whose size is a power of two from sharing cache sets. */
const SPECTRUM_PADDING_BYTES = 192;
/** Memory for weights beyond the two tables that each beam must have. */
const SPARE_WEIGHT_BYTES = 32 * 2 ** 20;
/** The smallest page of any system. */
const PAGE_BYTES = 4096;

/** One address for each group of four channels. */
type ByGroup = Address[];

/** What a job needs besides its frames, and what it makes. */
export interface SlotMap {
  header: Address;
  filters: ByGroup;
  knots: ByGroup;
  turns: ByGroup;
  pilotKnots: ByGroup;
  pilotTurns: Address;
  beams: Address[];
}

/** The pilot's filters as they were when a load was asked for, and the readings that it took with them. */
export interface LoadMap {
  header: Address;
  filters: ByGroup;
  readings: ByGroup;
}

export interface ThreadMap {
  unpacked: Address;
  slipped: Address;
  quads: Address;
  baseband: Address;
  spectra: Address;
  beam: Address;
  fading: Address;
  sky?: BlockScratch;
}

export interface PilotMap {
  filters: ByGroup;
  /** One point: what cancels each channel's DC offset in a reading. */
  bias: ByGroup;
  raw: ByGroup;
  flat: ByGroup;
  exists: ByGroup;
  halved: ByGroup;
  phasors: ByGroup;
  /** Each has room for a window of readings and the widest smoothing. */
  scratch: Record<'turns' | 'sums' | 'trial' | 'smoothed' | 'shares', Address>;
  survey: PeriodogramMemory;
}

export interface MemoryMap {
  control: Address;
  ring: Address;
  ringFrames: number;
  recipes: Record<'pairs' | 'floats', ByGroup>;
  quadRecipe: Address;
  /** A thread has room for this many quads of each gathered group, which are `quadStride` bytes apart. */
  quadCapacity: number;
  quadStride: number;
  filters: ByGroup;
  twiddles: Address;
  outputTwiddles: Address;
  bins: Address;
  emptyBins: Address;
  spectrumStride: number;
  weightTables: Address[];
  /** Bytes of one group's part of a table of weights. */
  weightStride: number;
  covariance: Record<'bins' | 'scratch' | 'sums', Address>;
  /** As many points of 1 as a job has knots. */
  ones: Address;
  /** A few vectors each, for a kernel's small arguments and results. */
  argument: Address;
  totals: Address;
  pilot: PilotMap;
  sky?: SkyMap;
  loads: LoadMap[];
  slots: SlotMap[];
  threads: ThreadMap[];
}

export function planMemory(plan: Plan): { map: MemoryMap; memory: WebAssembly.Memory } {
  const { band, channels, knotFrames } = plan;
  const layout = new Layout();
  const times = <T>(count: number, make: () => T): T[] => Array.from({ length: count }, make);
  const points = (count: number): Address => layout.reserve((count + SPARE_POINTS) * POINT_BYTES);
  const pointsByGroup = (count: number): ByGroup => times(plan.groups, () => points(count));
  const recipes = (): ByGroup => times(plan.groups, () => layout.reserve(RECIPE_BYTES));
  /** A bias, then at most two points a tap: for I and for Q. */
  const filters = (taps: number): ByGroup => pointsByGroup(1 + 2 * taps);

  const ringFrames = (plan.slots + plan.loadSlots - 1) * plan.jobFrames + 2 * plan.reachFrames;
  const bins = 2 * plan.lastBin + 1;
  const weightStride = bins * LANES * COMPLEX_BYTES;
  const tableBytes = plan.groups * weightStride;
  const spareTables = Math.min(plan.slots * plan.maxBeams, Math.floor(SPARE_WEIGHT_BYTES / tableBytes));
  const spectrumStride = band.fftSize * POINT_BYTES + SPECTRUM_PADDING_BYTES;
  const span = knotFrames / band.decimation;
  const unpackedPoints = 2 * CHUNK_FRAMES + 5 * knotFrames + band.taps.length;
  const batchReach = plan.batchFrames + band.overlap * band.decimation + band.taps.length;
  const quadCapacity = Math.ceil((batchReach + 8 * knotFrames) / 2);
  const quadStride = quadCapacity * VECTOR_BYTES + SPECTRUM_PADDING_BYTES;
  const readings = plan.knots + 2 * plan.readingMargin;
  const scratch = (): Address => points(readings + plan.readingMargin);

  const map: MemoryMap = {
    control: layout.reserve(2 * VECTOR_BYTES),
    ring: layout.reserve((ringFrames + MIRROR_FRAMES) * plan.frameBytes),
    ringFrames,
    recipes: { pairs: recipes(), floats: recipes() },
    quadRecipe: layout.reserve(RECIPE_BYTES),
    quadCapacity,
    quadStride,
    filters: filters(band.taps.length),
    twiddles: layout.reserve(band.fftSize * TWIDDLE_BYTES_PER_POINT),
    outputTwiddles: layout.reserve(band.outputSize * TWIDDLE_BYTES_PER_POINT),
    bins: layout.reserve(2 * bins * WORD_BYTES),
    emptyBins: layout.reserve(band.outputSize * WORD_BYTES),
    spectrumStride,
    weightTables: times(2 * plan.maxBeams + spareTables, () => layout.reserve(tableBytes)),
    weightStride,
    covariance: {
      bins: layout.reserve((plan.cells * plan.binsPerCell + 2) * WORD_BYTES),
      scratch: points(channels),
      sums: layout.reserve(((plan.cells * channels * (channels + 1)) / 2) * COMPLEX_BYTES),
    },
    ones: points(plan.knots),
    argument: points(0),
    totals: points(0),
    pilot: {
      filters: filters(2 * knotFrames),
      bias: pointsByGroup(1),
      raw: pointsByGroup(readings),
      flat: pointsByGroup(readings),
      exists: pointsByGroup(readings),
      halved: pointsByGroup(readings / 2),
      phasors: pointsByGroup(plan.knots),
      scratch: {
        turns: scratch(),
        sums: scratch(),
        trial: scratch(),
        smoothed: scratch(),
        shares: scratch(),
      },
      survey: reservePeriodogram(layout, SURVEY_READINGS * knotFrames),
    },
    loads: times(plan.loadSlots, () => ({
      header: layout.reserve(LOAD_HEADER_BYTES),
      filters: filters(2 * knotFrames),
      readings: pointsByGroup(plan.knots),
    })),
    sky: plan.sky && reserveSky(layout, plan),
    slots: times(plan.slots, () => ({
      header: layout.reserve(JOB_HEADER_BYTES),
      filters: filters(band.taps.length),
      knots: pointsByGroup(plan.knots),
      turns: pointsByGroup(span + 1),
      pilotKnots: pointsByGroup(plan.knots),
      pilotTurns: points(span + 1),
      beams: times(plan.maxBeams, () => layout.reserve((plan.jobFrames / plan.decimation) * COMPLEX_BYTES)),
    })),
    threads: times(plan.threads, () => ({
      unpacked: points(unpackedPoints),
      slipped: points(unpackedPoints),
      quads: layout.reserve(GATHERED_GROUPS * quadStride),
      baseband: points(LANES * plan.hop + band.overlap),
      spectra: layout.reserve(plan.groups * LANES * spectrumStride),
      beam: points(band.outputSize),
      fading: layout.reserve((plan.batchFrames / plan.decimation) * COMPLEX_BYTES),
      sky: plan.sky && reserveBlockScratch(layout, plan),
    })),
  };
  return { map, memory: layout.allocate() };
}

/** Makes the system map the pages of the ring, and of the first `beams` outputs, without changing them. */
export function touchBuffers({ plan, map, space }: Context, beams: number): void {
  const touch = (start: number, bytes: number): void => {
    for (let at = start; at < start + bytes; at += PAGE_BYTES) Atomics.or(space.bytes, at, 0);
  };
  touch(map.ring, map.ringFrames * plan.frameBytes);
  for (const slot of map.slots)
    for (const beam of slot.beams.slice(0, beams))
      touch(beam, (plan.jobFrames / plan.decimation) * COMPLEX_BYTES);
}
