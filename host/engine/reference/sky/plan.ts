// The sky reference's sizes and memory, fixed at start-up.
//
// It listens to a band of its own, which it reads in short blocks. Each block's bins give one reading.
import type { Band } from '../../../base/units.js';
import type { Address, Layout } from '../../../base/wasm/layout.js';
import {
  LANES,
  POINT_BYTES,
  TWIDDLE_BYTES_PER_POINT,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../../dsp/kernels.js';
import { clamp } from '../../../dsp/statistics.js';
import { designFilter, filterDecimation } from '../../plan/band-plan.js';

/** How far apart two cables' delays may be. */
export const MAX_CABLE_S = 200e-9;
/** The most directions that the model of one stretch of the band has. */
export const MAX_DIRECTIONS = 15;
/** Aliases this far down add nothing to a reading's noise, and the filter is half as long as that of the beams. */
const ALIAS_REJECTION_DB = 35;
/** Bins are about 800 kHz wide at high rates. Many channels get fewer, since each bin holds a covariance matrix. */
const BLOCK_SIZE = { least: 64, most: 256, mostTimesChannels: 2048 };
/** The longest transform of a search, and the most points that it may hold for all groups. */
const SEARCH_SIZE = { most: 2 ** 16, mostTimesGroups: 2 ** 19 };
/** Kernels round counts up to this many points. */
const SPARE_POINTS = 4;

export interface SkyPlan {
  /** The middle of the band that is listened to, as sky frequency less that of 0 Hz. */
  centreHz: number;
  widthHz: number;
  /** Frames per baseband sample, and baseband samples a second. */
  decimation: number;
  rateHz: number;
  taps: number[];
  blockSize: number;
  binHz: number;
  /** The middle of each bin that lies in the band, as an offset from `centreHz`, ascending. */
  offsetsHz: number[];
  /** The most baseband samples by which a channel's block is moved to undo its cable, either way. */
  maxLag: number;
  searchSize: number;
}

export function planSky(
  array: { channels: number; sampleRateHz: number; frequencyHz: number },
  band: Band,
  knotFrames: number,
): SkyPlan {
  const { channels, sampleRateHz, frequencyHz } = array;
  const widthHz = band.highHz - band.lowHz;
  const decimation = filterDecimation(widthHz, sampleRateHz);
  const rateHz = sampleRateHz / decimation;
  const most = Math.min(BLOCK_SIZE.most, 2 ** Math.floor(Math.log2(BLOCK_SIZE.mostTimesChannels / channels)));
  const blockSize = Math.max(BLOCK_SIZE.least, Math.min(knotFrames / decimation / 2, most));
  const binHz = rateHz / blockSize;
  const lastBin = clamp(Math.floor(widthHz / 2 / binHz), 0, blockSize / 2 - 1);
  const roomForSearch = 2 ** Math.floor(Math.log2(SEARCH_SIZE.mostTimesGroups / Math.ceil(channels / LANES)));
  return {
    centreHz: (band.lowHz + band.highHz) / 2 - frequencyHz,
    widthHz,
    decimation,
    rateHz,
    taps: designFilter(decimation, widthHz / 2 / sampleRateHz, ALIAS_REJECTION_DB),
    blockSize,
    binHz,
    offsetsHz: Array.from({ length: 2 * lastBin + 1 }, (_, n) => (n - lastBin) * binHz),
    maxLag: Math.min(Math.ceil(2 * MAX_CABLE_S * rateHz) + 1, (2 * knotFrames) / decimation),
    searchSize: Math.min(SEARCH_SIZE.most, roomForSearch),
  };
}

type ByGroup = Address[];

export interface SkyMap {
  filters: ByGroup;
  turns: ByGroup;
  /** A vector for each group. */
  lags: Address;
  cycles: Address;
  powers: Address;
  /** A point for each group. */
  scratch: Address;
  readings: Address;
  baseband: Address;
  spectra: Address;
  twiddles: Address;
  /** Offsets into a spectrum: of every bin, of those that the model uses, and of each of its directions. */
  allBins: Address;
  usedBins: Address;
  directionBins: Address;
  directions: Address;
  covariance: Address;
  phasors: ByGroup;
  search: Record<'filters' | 'spectra' | 'signals', ByGroup> &
    Record<'product' | 'weights' | 'taper' | 'twiddles' | 'bins', Address>;
}

export function reserveSky(layout: Layout, sky: SkyPlan, channels: number, knots: number): SkyMap {
  const groups = Math.ceil(channels / LANES);
  const points = (count: number): Address => layout.reserve((count + SPARE_POINTS) * POINT_BYTES);
  const byGroup = (count: number): ByGroup => Array.from({ length: groups }, () => points(count));
  const { blockSize, searchSize } = sky;
  const bins = sky.offsetsHz.length;
  const filterPoints = 1 + 2 * sky.taps.length;
  return {
    filters: byGroup(filterPoints),
    turns: byGroup(blockSize),
    lags: points(groups),
    cycles: points(groups),
    powers: points(groups),
    scratch: points(groups),
    readings: points(groups),
    baseband: points(blockSize + 2 * sky.maxLag),
    spectra: points(groups * blockSize),
    twiddles: layout.reserve(blockSize * TWIDDLE_BYTES_PER_POINT),
    allBins: layout.reserve(bins * WORD_BYTES),
    usedBins: layout.reserve(bins * WORD_BYTES),
    directionBins: layout.reserve(MAX_DIRECTIONS * bins * WORD_BYTES),
    directions: points(MAX_DIRECTIONS * bins * groups),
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
      bins: layout.reserve(searchSize * WORD_BYTES),
    },
  };
}
