// Finds a short segment of one channel in a long stretch of another, whatever their oscillators' offset.
//
// A search over every lag and every frequency would take minutes. So the lag comes first, from the correlation of
// the channels' delay products, which a frequency offset does not change (see assembly/clocks/correlate.ts). At
// each likely lag, one channel times the other's conjugate then holds a line at the offset.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { WORD_BYTES, LANES, POINT_BYTES, POINT_FLOATS } from '../../dsp/kernels.js';
import type { InputChannel } from './input.js';
import { choosePassband, type Passband, type PassbandRule } from './passband.js';
import { advanced, type Planar, type ClockWorkspace } from './workspace.js';

/** Clocks 200 ppm apart smear the peak of a segment this long over 3 samples, so a longer one would gain little. */
export const SEGMENT_FRAMES = 2 ** 14;
const SIZE = 2 * SEGMENT_FRAMES;
/** The longest delay of the `delayProducts` kernel, rounded up. */
const DELAY_FRAMES = 160;
/** Frames from which a channel's spectrum is estimated. */
export const SPECTRUM_FRAMES = 2 ** 16;
/** A filter serves for this many frames. At 2.4 MS/s, a tone that drifts 20 kHz/s stays inside its notch. */
const FILTER_FRAMES = 16 * SEGMENT_FRAMES;
/** Noise passes this many times the correlation's mean power at about one lag in 300,000. */
const PEAK_RATIO = 5;
/** The highest peaks are checked for a line. */
const MAX_PEAKS = 6;
/** A line has this many times the power of the bins near it. With no line, the highest ratio is about 1.8. */
const LINE_RATIO = 2.5;
const LINE_FLOOR_BINS = { nearest: 3, furthest: 12 };

/** Frames from `start` up to `end` of one channel. */
export interface LagStretch {
  input: InputChannel;
  start: number;
  end: number;
}

interface Peak {
  /** Where the segment starts in the stretch's channel. */
  frame: number;
  /** The power of the peak, over the power that noise gives. */
  strength: number;
}

export interface Match extends Peak {
  /** How much higher every signal lies in the stretch's channel than in the segment's. */
  cyclesPerSample: number;
}

/** The strongest peaks with one more among them. Of two that are less than `width` apart, the weaker goes. */
function withPeak(peaks: Peak[], peak: Peak, width: number): Peak[] {
  const isNear = ({ frame }: Peak): boolean => peak.frame - frame < width;
  if (peaks.some((other) => isNear(other) && other.strength >= peak.strength)) return peaks;
  return [...peaks.filter((other) => !isNear(other)), peak]
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MAX_PEAKS);
}

export class LagSearch {
  private readonly raw: Planar;
  private readonly whitened: Planar;
  private readonly segment: Planar;
  private readonly gainsAt: number;
  private readonly templateAt: number;
  private readonly pointsAt: number;
  private readonly powersAt: number;
  private readonly twiddlesAt: number;

  constructor(
    private readonly space: ClockWorkspace,
    private readonly complex: boolean,
  ) {
    const { layout, blockFrames } = space;
    this.raw = space.reservePlanar(SPECTRUM_FRAMES);
    this.whitened = space.reservePlanar(SIZE + 4 * blockFrames);
    this.segment = space.reservePlanar(SEGMENT_FRAMES + 4 * blockFrames);
    this.gainsAt = layout.reserve(blockFrames * WORD_BYTES);
    this.templateAt = layout.reserve(SIZE * POINT_BYTES);
    this.pointsAt = layout.reserve(SIZE * POINT_BYTES);
    this.powersAt = layout.reserve(SEGMENT_FRAMES * WORD_BYTES);
    this.twiddlesAt = space.reserveTwiddles(SIZE);
  }

  /** The bins to use of a channel, shifted down by `cyclesPerSample`, as its spectrum is just before `end`. */
  passband(input: InputChannel, end: number, rule: PassbandRule, cyclesPerSample = 0): Passband {
    const start = Math.max(input.ring.start, Math.min(end, input.ring.end) - SPECTRUM_FRAMES);
    input.unpack(start, SPECTRUM_FRAMES, this.raw);
    return choosePassband(
      this.space.powerSpectrum(this.raw, SPECTRUM_FRAMES, cyclesPerSample),
      rule,
      this.complex,
    );
  }

  /** The places in `stretch` that match the segment of `input` that starts at `first`, strongest first. */
  async find(input: InputChannel, first: number, stretch: LagStretch, rule: PassbandRule): Promise<Match[]> {
    const { kernels } = this.space;
    const binCount = this.useFilter(input, first, rule);
    if (binCount === 0) return [];
    const segment = this.whiten(input, first, SEGMENT_FRAMES + DELAY_FRAMES, this.segment);
    kernels.delayProducts(segment.at, segment.plane, this.templateAt, SEGMENT_FRAMES);
    kernels.fillZeros(this.templateAt + SEGMENT_FRAMES * POINT_BYTES, 0, SEGMENT_FRAMES * POINT_FLOATS);
    kernels.fft(this.templateAt, SIZE, this.twiddlesAt);

    const peaks = await this.scan(stretch, rule, binCount / this.space.blockFrames);
    return peaks.flatMap(({ frame, strength }) => {
      this.useFilter(stretch.input, frame, rule);
      const cyclesPerSample = this.offsetAt(segment, stretch.input, frame);
      return cyclesPerSample === undefined ? [] : [{ frame, cyclesPerSample, strength }];
    });
  }

  /** The highest peaks of the correlation with the template, whose signal fills `bandShare` of the sample rate. */
  private async scan(
    { input, start, end }: LagStretch,
    rule: PassbandRule,
    bandShare: number,
  ): Promise<Peak[]> {
    const { kernels, floats } = this.space;
    const { pointsAt, powersAt, twiddlesAt } = this;
    const peakWidth = Math.ceil(2 / bandShare) + 2;
    // A piece in which the channel was mostly absent has a low mean, so its noise is taken as half that of a full one.
    const leastNoise = (LANES * SEGMENT_FRAMES * SIZE ** 2) / bandShare / 2;
    let peaks: Peak[] = [];
    for (let first = start; first < end; first += SEGMENT_FRAMES) {
      if ((first - start) % FILTER_FRAMES === 0)
        this.useFilter(input, Math.min(first + FILTER_FRAMES / 2, end), rule);
      const signal = this.whiten(input, first, SIZE + DELAY_FRAMES, this.whitened);
      kernels.delayProducts(signal.at, signal.plane, pointsAt, SIZE);
      kernels.fft(pointsAt, SIZE, twiddlesAt);
      kernels.multiplyConjugates(pointsAt, this.templateAt, SIZE);
      kernels.inverseFft(pointsAt, SIZE, twiddlesAt);
      const noise = Math.max(
        leastNoise,
        kernels.sumLanePowers(pointsAt, SEGMENT_FRAMES, powersAt) / SEGMENT_FRAMES,
      );
      const least = noise * (peaks[MAX_PEAKS - 1]?.strength ?? PEAK_RATIO);
      for (let lag = 0; lag < SEGMENT_FRAMES; lag++) {
        const power = floats[powersAt / WORD_BYTES + lag];
        if (power > least)
          peaks = withPeak(peaks, { frame: first + lag, strength: power / noise }, peakWidth);
      }
      // A long search must not keep sockets and signals waiting.
      await nextTurn();
    }
    return peaks;
  }

  /** The frequency of the line in the channel, from `frame` on, times the segment's conjugate, if there is one. */
  private offsetAt(segment: Planar, input: InputChannel, frame: number): number | undefined {
    const { floats, blockFrames } = this.space;
    const product = this.whiten(input, frame, SEGMENT_FRAMES, this.whitened);
    const [ownRe, ownIm, re, im] = [segment, product].flatMap(({ at, plane }) => [
      at / WORD_BYTES,
      (at + plane) / WORD_BYTES,
    ]);
    for (let n = 0; n < SEGMENT_FRAMES; n++) {
      const real = floats[re + n] * floats[ownRe + n] + floats[im + n] * floats[ownIm + n];
      floats[im + n] = floats[im + n] * floats[ownRe + n] - floats[re + n] * floats[ownIm + n];
      floats[re + n] = real;
    }
    const powers = this.space.powerSpectrum(product, SEGMENT_FRAMES);
    const peak = powers.indexOf(Math.max(...powers));
    const near = (step: number): number => powers[(peak + step) & (blockFrames - 1)];
    const { nearest, furthest } = LINE_FLOOR_BINS;
    let floor = 0;
    for (let step = nearest; step <= furthest; step++)
      floor += (near(-step) + near(step)) / (2 * (furthest - nearest + 1));
    if (!(near(0) > LINE_RATIO * floor)) return undefined;
    const [before, top, after] = [-1, 0, 1].map((step) => Math.log(near(step)));
    return (peak + (0.5 * (before - after)) / (before - 2 * top + after)) / blockFrames - 0.5;
  }

  /**
   * Sets the filter for a channel's samples near `frame`. It keeps the passband and makes it flat, with a total power
   * of 1. Returns the number of bins kept.
   */
  private useFilter(input: InputChannel, frame: number, rule: PassbandRule): number {
    const chosen = this.passband(input, frame + SPECTRUM_FRAMES / 2, rule);
    // A signal may show in one channel's spectrum, and be too weak to show in the other's.
    const { bins, binCount, levels } =
      chosen.binCount > 0 ? chosen : this.passband(input, frame + SPECTRUM_FRAMES / 2, 'all');
    const { floats, kernels, binPlaces, blockFrames } = this.space;
    // A Hann window keeps 3/8 of the power, and the two transforms multiply the signal by their length.
    const scale = 3 / 8 / binCount;
    kernels.fillZeros(this.gainsAt, 0, blockFrames);
    bins.forEach((own, band) => {
      for (const bin of own)
        floats[this.gainsAt / WORD_BYTES + binPlaces[bin]] = Math.sqrt(scale / levels[band]);
    });
    return binCount;
  }

  /** Filters `frames` of a channel by overlap-add, into `room`. Returns where the frame `first` is in it. */
  private whiten(input: InputChannel, first: number, frames: number, room: Planar): Planar {
    const { space, raw } = this;
    const { kernels, blockFrames, pointsAt } = space;
    const hop = blockFrames / 2;
    const blocks = LANES * Math.ceil((frames / hop + 1) / LANES);
    input.unpack(first - hop, (blocks + 1) * hop, raw);
    kernels.fillZeros(room.at, room.plane, (blocks + 1) * hop);
    for (let block = 0; block < blocks; block += LANES) {
      space.transformBlocks(advanced(raw, block * hop), hop, 0, pointsAt);
      kernels.scaleBins(pointsAt, blockFrames, this.gainsAt);
      kernels.inverseFft(pointsAt, blockFrames, space.twiddlesAt);
      kernels.overlapAdd(pointsAt, blockFrames, advanced(room, block * hop).at, room.plane, hop * WORD_BYTES);
    }
    return advanced(room, hop);
  }
}
