// The sky reference's sizes, fixed at start-up.
//
// It listens to a band of its own, which it reads in short blocks. Each block's bins give one reading.
import type { Band } from '../../../base/units.js';
import { LANES } from '../../../dsp/kernels.js';
import { clamp } from '../../../dsp/statistics.js';
import { designFilter, filterDecimation } from '../../plan/band-plan.js';

/** How far apart two cables' delays may be. */
export const MAX_CABLE_S = 200e-9;
/** Under a sine window, and with blocks that overlap by half, each bin is worth this share of an independent value. */
export const INDEPENDENT_SHARE = 0.6;
/** Aliases this far down add nothing to a reading's noise, and the filter is half as long as that of the beams. */
const ALIAS_REJECTION_DB = 35;
/** Bins are about 800 kHz wide at high rates. Many channels get fewer, since each bin holds a covariance matrix. */
const BLOCK_SIZE = { least: 64, most: 256, mostTimesChannels: 2048 };
/** The longest transform of a search, and the most points that it may hold for all groups. */
const SEARCH_SIZE = { most: 2 ** 16, mostTimesGroups: 2 ** 19 };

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
  /** Frames that a block reads on each side of its middle. */
  reachFrames: number;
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
  const taps = designFilter(decimation, widthHz / 2 / sampleRateHz, ALIAS_REJECTION_DB);
  const maxLag = Math.min(Math.ceil(2 * MAX_CABLE_S * rateHz) + 1, (2 * knotFrames) / decimation);
  return {
    centreHz: (band.lowHz + band.highHz) / 2 - frequencyHz,
    widthHz,
    decimation,
    rateHz,
    taps,
    blockSize,
    binHz,
    offsetsHz: Array.from({ length: 2 * lastBin + 1 }, (_, n) => (n - lastBin) * binHz),
    maxLag,
    reachFrames: (blockSize / 2 + maxLag + LANES) * decimation + taps.length,
    searchSize: Math.min(SEARCH_SIZE.most, roomForSearch),
  };
}
