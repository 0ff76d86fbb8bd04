// Every size in the pipeline, fixed at start-up. A plan is plain data, so that workers get the same one.
//
// Frames are cut into jobs of a few milliseconds. A job is a run of batches; a batch is four overlapping FFT
// blocks. The pilot is read, and the rotation has a knot, every `knotFrames`.
import type { Datatype } from '../../capture/datatype.js';
import { clamp } from '../../dsp/statistics.js';
import { planBand, WEIGHT_DELAY_SAMPLES, type BandPlan } from './band-plan.js';
import { COMPLEX_BYTES, LANES } from '../../dsp/kernels.js';
import type { ArrayModel } from '../array-model.js';
import { MAX_CABLE_S, planSky, type SkyPlan } from '../reference/sky/plan.js';

/** Fast enough to follow a consumer oscillator, and slow enough to keep tones a megahertz away out. */
const READING_RATE_HZ = 390e3;
/** The sky is read in blocks of 64 samples, so closer knots would cost time and add nothing. */
const KNOT_FRAMES = { least: 32, leastOnSky: 64, most: 4096 };
/** The widest smoothing of the pilot, in readings on each side. */
export const MAX_SMOOTHING = 256;
const JOB_READINGS = { least: 56, atLowRates: 112, most: 448 };
/** At low rates a job is cut to this duration, so that a lost pilot is sought again soon; and any job to these bytes. */
const JOB_DURATION_S = { sky: 0.006, other: 0.003 };
const JOB_BYTES = 8 * 2 ** 20;
/**
 * From this rate, a job that follows a pilot is doubled if it stays within these bytes. The calling thread's work on a
 * job hardly grows with its length, and at such rates it is the limit. A job of one channel is so little work that
 * it may always be doubled.
 */
const LONG_JOBS = { fromHz: 100e6, bytes: 2 * 2 ** 20 };
/** The sky costs the calling thread more, so at any rate its jobs are doubled twice, as far as these bytes allow. */
const SKY_JOBS = { growth: 4, bytes: 4 * 2 ** 20 };
const MAX_COVARIANCE_CELLS = 512;
const MAX_COVARIANCE_ENTRIES = 2 ** 19;

export interface Plan {
  datatype: Datatype;
  channels: number;
  /** Sets of four channels, one to a lane. */
  groups: number;
  frameBytes: number;
  sampleRateHz: number;
  inverted: boolean;
  /** For each channel, how many frames later it is read. */
  slips: number[];
  band: BandPlan;
  /** The mask passes bins from −`lastBin` to `lastBin`. */
  lastBin: number;
  /** New baseband samples in each FFT block. */
  hop: number;
  batchFrames: number;
  jobFrames: number;
  /** Frames per output sample. */
  decimation: number;
  knotFrames: number;
  /** Knots on each side of a job, under its blocks' overlap. */
  knotMargin: number;
  /** Knots in a job, with both margins. */
  knots: number;
  /** Readings on each side of the knots, for smoothing. */
  readingMargin: number;
  sky?: SkyPlan;
  /** Frames that a job reads on each side of itself. */
  reachFrames: number;
  cells: number;
  binsPerCell: number;
  maxBeams: number;
  threads: number;
  /** Jobs under way at once. */
  slots: number;
  /** Jobs whose frames may be loading, or loaded, ahead of those. */
  loadSlots: number;
}

/** The most readings that a job may span. */
function mostReadings({ channels, pilot, sky, sampleRateHz }: ArrayModel, readingBytes: number): number {
  const long = channels === 1 || (pilot && sampleRateHz >= LONG_JOBS.fromHz);
  const { growth, bytes } = sky ? SKY_JOBS : { growth: long ? 2 : 1, bytes: LONG_JOBS.bytes };
  let most = growth * JOB_READINGS.most;
  while (most > JOB_READINGS.most && most * readingBytes > bytes) most /= 2;
  return most;
}

export function planPipeline(array: ArrayModel, maxBeams: number, threads: number): Plan {
  const { datatype, channels, sampleRateHz } = array;
  const band = planBand({
    sampleRateHz,
    complex: datatype.complex,
    eightBit: datatype.componentBytes === 1,
    lowHz: array.band.lowHz - array.frequencyHz,
    highHz: array.band.highHz - array.frequencyHz,
    steeringDelayS: array.steeringDelayS,
    cableDelayS: array.sky && MAX_CABLE_S,
  });
  const slips = array.delaysS.map((delayS) => {
    const frames = delayS * sampleRateHz;
    return Math.abs(frames) > WEIGHT_DELAY_SAMPLES * band.decimation ? Math.round(frames) : 0;
  });
  const frameBytes = datatype.sampleBytes * channels;
  const hop = band.fftSize - band.overlap;
  const batchFrames = LANES * hop * band.decimation;
  const decimation = (band.decimation * band.fftSize) / band.outputSize;
  const readingFrames = 2 ** Math.round(Math.log2(sampleRateHz / READING_RATE_HZ));
  const knotFrames = clamp(
    readingFrames,
    array.sky ? KNOT_FRAMES.leastOnSky : KNOT_FRAMES.least,
    KNOT_FRAMES.most,
  );

  // Both terms are 7 times a power of two, so the larger is a multiple of each.
  const unitFrames = Math.max(batchFrames, JOB_READINGS.least * knotFrames);
  const wantedFrames = Math.min(
    clamp(
      JOB_DURATION_S[array.sky ? 'sky' : 'other'] * sampleRateHz,
      JOB_READINGS.atLowRates * knotFrames,
      mostReadings(array, knotFrames * frameBytes) * knotFrames,
    ),
    JOB_BYTES / frameBytes,
    (JOB_BYTES / COMPLEX_BYTES / Math.max(1, maxBeams)) * decimation,
  );
  const jobFrames = unitFrames * Math.max(1, Math.floor(wantedFrames / unitFrames));
  const knotMargin = Math.ceil(((band.overlap / 2) * band.decimation) / knotFrames);
  const readingMargin = array.pilot || array.sky ? MAX_SMOOTHING : 0;

  const binHz = sampleRateHz / band.decimation / band.fftSize;
  const flatBins = 2 * Math.floor(band.widthHz / 2 / binHz) + 1;
  const binsPerCell = Math.ceil(
    flatBins / Math.min(MAX_COVARIANCE_CELLS, MAX_COVARIANCE_ENTRIES / channels ** 2),
  );
  return {
    datatype,
    channels,
    groups: Math.ceil(channels / LANES),
    frameBytes,
    sampleRateHz,
    inverted: array.inverted,
    slips,
    band,
    lastBin: Math.min(Math.floor((band.widthHz / 2 + band.edgeHz) / binHz), band.outputSize / 2 - 1),
    hop,
    batchFrames,
    jobFrames,
    decimation,
    knotFrames,
    knotMargin,
    knots: jobFrames / knotFrames + 2 * knotMargin + 1,
    readingMargin,
    sky: array.sky && planSky(array, array.sky.band, knotFrames),
    reachFrames:
      (knotMargin + readingMargin + 1) * knotFrames + band.taps.length + Math.max(...slips.map(Math.abs)),
    cells: Math.floor(flatBins / binsPerCell),
    binsPerCell,
    maxBeams,
    threads,
    slots: threads === 1 ? 1 : 2 * threads + 2,
    loadSlots: threads === 1 ? 1 : threads + 1,
  };
}

export const binHz = ({ sampleRateHz, band }: Plan): number => sampleRateHz / band.decimation / band.fftSize;
