// How a band is selected: a short filter that decimates, then a mask in the FFT that flattens and bounds it.
import { chebyshevWindow, kaiser } from '../../dsp/windows.js';

/** The filter decimates until the band would fill more than this share of its output rate, and need many more taps. */
const MAX_BAND_SHARE = 0.66;
/** Beyond this the FFT decimates, which is then cheaper than more taps. */
const MAX_FILTER_DECIMATION = 16;
/** How far under a signal at the band's edge any alias lies. 8-bit samples have spurs of their own above 70 dB. */
const ALIAS_REJECTION_DB = { eightBit: 70, wider: 80 };
const MIN_FFT_SIZE = 512;
const MIN_OUTPUT_SIZE = 64;
/** The largest FFT taken to narrow the mask's edges. */
const MAX_FFT_SIZE = { decimated: 8192, real: 4096, complex: 2048 };
const OVERLAP_SHARE = 1 / 8;
/** The mask's edge is a Kaiser window, integrated. This β keeps the seams between blocks under −70 dB. */
const EDGE_BETA = 6.5;
const MAX_EDGE_SHARE = 0.13;
const EDGE_STEPS = 256;
/** Weights may delay a channel by this many baseband samples; a longer delay becomes a slip of whole frames. */
export const WEIGHT_DELAY_SAMPLES = 3;

/** A delay of a sixth of the overlap cuts only the tail of the mask's response, and leaves seams under −55 dB. */
const OVERLAP_PER_CABLE = 6;

export interface BandRequest {
  sampleRateHz: number;
  complex: boolean;
  eightBit: boolean;
  /** The band's edges, as sky frequency less that of 0 Hz. */
  lowHz: number;
  highHz: number;
  /** The longest delay that steering can ask of a weight. */
  steeringDelayS: number;
  /** The longest delay that may be found while running, which the weights must then undo. */
  cableDelayS?: number;
}

export interface BandPlan {
  centreHz: number;
  /** The width that is flat. */
  widthHz: number;
  /** The width of the roll-off on each side of that. */
  edgeHz: number;
  /** Frames per baseband sample. */
  decimation: number;
  /** The low-pass filter, which sums to 1. */
  taps: number[];
  fftSize: number;
  overlap: number;
  /** The size of the inverse FFT: smaller than `fftSize` when it decimates further. */
  outputSize: number;
}

/** A symmetric filter's gain at a frequency in cycles per sample. */
export function filterGain(taps: readonly number[], cycles: number): number {
  const middle = (taps.length - 1) / 2;
  return taps.reduce((sum, tap, n) => sum + tap * Math.cos(2 * Math.PI * cycles * (n - middle)), 0);
}

/** The shortest filter that keeps aliases out of ±`edge` cycles per frame. Its droop is undone by the mask. */
export function designFilter(decimation: number, edge: number, rejectionDb: number): number[] {
  if (decimation === 1) return [1];
  const stretch = 1 / Math.cos(Math.PI * (1 / decimation - edge));
  const riseAt = (cycles: number, length: number): number =>
    Math.cosh((length - 1) * Math.acosh(stretch * Math.cos(Math.PI * cycles)));
  let length = 2;
  while (20 * Math.log10(riseAt(edge, length)) < rejectionDb) length += 2;
  return chebyshevWindow(length, riseAt(0, length));
}

export function filterDecimation(widthHz: number, sampleRateHz: number): number {
  let decimation = 1;
  while (decimation < MAX_FILTER_DECIMATION && widthHz <= (MAX_BAND_SHARE * sampleRateHz) / (2 * decimation))
    decimation *= 2;
  return decimation;
}

export function planBand(request: BandRequest): BandPlan {
  const { sampleRateHz, complex, lowHz, highHz } = request;
  const sampledHz = complex ? sampleRateHz : sampleRateHz / 2;
  const wantedHz = highHz - lowHz;
  const decimation = filterDecimation(wantedHz, sampleRateHz);
  const rateHz = sampleRateHz / decimation;

  const reserved = 2 * (WEIGHT_DELAY_SAMPLES + Math.ceil(request.steeringDelayS * rateHz));
  const edgeOf = (size: number): number =>
    (2 * EDGE_BETA * rateHz) / Math.PI / (size * OVERLAP_SHARE - reserved);
  const fits = (edgeHz: number): boolean => wantedHz + 2 * edgeHz <= sampledHz;
  const largest = MAX_FFT_SIZE[decimation > 1 ? 'decimated' : complex ? 'complex' : 'real'];
  let fftSize = MIN_FFT_SIZE;
  const leastOverlap = Math.max(2 * reserved, OVERLAP_PER_CABLE * (request.cableDelayS ?? 0) * rateHz);
  while (fftSize * OVERLAP_SHARE < leastOverlap) fftSize *= 2;
  while (fftSize < largest && !(edgeOf(fftSize) <= MAX_EDGE_SHARE * wantedHz && fits(edgeOf(fftSize))))
    fftSize *= 2;
  const edgeHz = edgeOf(fftSize);

  // The roll-off lies outside the band, unless that is nearly all that was sampled.
  const widthHz = fits(edgeHz) ? wantedHz : sampledHz - 2 * edgeHz;
  const middleHz = complex ? 0 : (Math.sign(lowHz + highHz) * sampledHz) / 2;
  const passedHz = fits(edgeHz) ? wantedHz + 2 * edgeHz : sampledHz;
  let outputSize = fftSize;
  while (outputSize > MIN_OUTPUT_SIZE && passedHz <= (rateHz * outputSize) / fftSize / 2) outputSize /= 2;

  const cleanHz = Math.max(wantedHz, Math.min(passedHz, rateHz / 2));
  const rejectionDb = ALIAS_REJECTION_DB[request.eightBit ? 'eightBit' : 'wider'];
  return {
    centreHz: fits(edgeHz) ? (lowHz + highHz) / 2 : middleHz,
    widthHz,
    edgeHz,
    decimation,
    taps: designFilter(decimation, cleanHz / 2 / sampleRateHz, rejectionDb),
    fftSize,
    overlap: fftSize * OVERLAP_SHARE,
    outputSize,
  };
}

/** The mask's gain at a distance from the band's centre. */
export function maskOf({
  widthHz,
  edgeHz,
}: Pick<BandPlan, 'widthHz' | 'edgeHz'>): (offsetHz: number) => number {
  const area = [0];
  for (let step = 0; step < EDGE_STEPS; step++)
    area.push(area[step] + kaiser((2 * step + 1) / EDGE_STEPS - 1, EDGE_BETA));
  return (offsetHz) => {
    const place = ((Math.abs(offsetHz) - widthHz / 2) / edgeHz) * EDGE_STEPS;
    if (place <= 0 || place >= EDGE_STEPS) return place <= 0 ? 1 : 0;
    const step = Math.floor(place);
    return 1 - (area[step] + (place - step) * (area[step + 1] - area[step])) / area[EDGE_STEPS];
  };
}
