// Finds the oscillators of channels that are not locked. One channel times another's conjugate holds a line at the
// difference of their oscillators, at the lag by which their cables differ.
import {
  groupOf,
  laneIndex,
  laneOf,
  LANES,
  POINT_BYTES,
  WORD_BYTES,
  POINT_VECTORS,
} from '../../../dsp/kernels.js';
import { median } from '../../../dsp/statistics.js';
import type { SkyContext } from './context.js';
import { MAX_CABLE_S } from './plan.js';
import { Whitener, type Emphasis, type Spur } from './whitening.js';

/** The usual transform finds a coherence of 0.06 in a third of a millisecond. Shorter than the least finds nothing. */
const SIZE = { usual: 2 ** 14, least: 2 ** 10 };
/** Noise passes this many times the floor about once in 10¹⁰ bins, allowing for the floor's own error. */
const LINE_OVER_FLOOR = 32;
/** The phase noise around a strong tone can make a weak line a little off the true one, but not one this strong. */
const SURE_OVER_FLOOR = 100;
/** The floor is the median over this many bins on each side of a line. */
const FLOOR_BINS = 64;
/** A lag further from the expected one must be this much stronger, since a narrow signal fits every lag. */
const FURTHER_LAG = 1.1;
/** In a crowded sky a pair may nearly cancel. One this far under the best is tried against other channels too. */
const WEAK_PAIR = 0.2;
/** Channels that are tried against the rest, in one attempt. */
const MAX_PIVOTS = 3;

/** A channel's oscillator and cable, against any origin that all share. */
export interface Sighting {
  hz: number;
  delayS: number;
}

export interface SearchRequest {
  /** The frames to use. */
  start: number;
  end: number;
  /** The channels to find. */
  missing: readonly number[];
  /** Those that are locked, strongest first. With none, the first channel that pairs with another is the origin. */
  known: ReadonlyMap<number, Sighting>;
  /** Each channel's expected delay, and whether that has been measured. */
  delaysS: readonly number[];
  isMeasured(channel: number): boolean;
  /** A thorough search tries every way. The others cost about a job each, and take the ways in turn. */
  thorough: boolean;
}

interface Line extends Sighting {
  overFloor: number;
}

export class SkySearch {
  /** As seen by the latest search with nothing locked. */
  spurs: readonly Spur[] = [];
  /** The width of a bin in the latest search. */
  binHz = 0;
  private readonly whitener: Whitener;
  private range = { size: 0, bins: 0 };
  private turn = 0;

  constructor(
    private readonly inputs: SkyContext,
    private readonly searchHz: number,
  ) {
    this.whitener = new Whitener(inputs);
  }

  /** The missing channels that were found. */
  find(request: SearchRequest): Map<number, Sighting> {
    const { sky } = this.inputs;
    const { start, end, missing, known, thorough } = request;
    const longest = Math.min(sky.searchSize, 2 ** Math.floor(Math.log2((end - start) / sky.decimation)));
    let best = new Map<number, Line>();
    if (!(longest >= Math.max(SIZE.least, 8 * sky.maxLag))) return best;
    const sizes = [...new Set([Math.min(SIZE.usual, longest), longest])];
    const turn = thorough ? 0 : this.turn++;
    const emphases: Emphasis[] = thorough ? ['flat', 'peaks'] : [turn % 2 ? 'peaks' : 'flat'];
    const weakest = (found: Map<number, Line>): number =>
      Math.min(...[...found.values()].map(({ overFloor }) => overFloor));
    for (const size of thorough ? sizes : [sizes[0]]) {
      if (best.size === missing.length) break;
      this.whitener.open(start, size);
      this.binHz = sky.rateHz / size;
      if (known.size === 0) this.spurs = this.whitener.spurs(missing);
      for (const emphasis of emphases) {
        if (best.size === missing.length && weakest(best) > SURE_OVER_FLOOR) break;
        const found = this.join(request, emphasis, turn >> 1);
        if (found.size > best.size || (found.size === best.size && weakest(found) > weakest(best)))
          best = found;
      }
    }
    return best;
  }

  /** Pairs the channels that are missing, or weakly found, with a few others in turn. */
  private join(request: SearchRequest, emphasis: Emphasis, turn: number): Map<number, Line> {
    const { missing, known, thorough } = request;
    const found = new Map<number, Line>();
    const ready = new Set<number>();
    const tried = new Set<number>();
    for (let attempt = 0; attempt < (thorough ? MAX_PIVOTS : 1); attempt++) {
      const best = Math.max(
        0,
        ...missing.map((channel) => found.get(channel)?.overFloor ?? 0).filter(Number.isFinite),
      );
      const open = missing.filter(
        (channel) => !((found.get(channel)?.overFloor ?? 0) > Math.min(WEAK_PAIR * best, SURE_OVER_FLOOR)),
      );
      const settled = [...known.keys(), ...[...found.keys()].filter((channel) => !open.includes(channel))];
      const pivots = (settled.length > 0 ? settled : missing).filter((channel) => !tried.has(channel));
      if (open.length === 0 || pivots.length === 0) break;
      const pivot = pivots[((turn + (attempt * pivots.length) / MAX_PIVOTS) % pivots.length) | 0];
      tried.add(pivot);
      for (const group of new Set([pivot, ...open].map(groupOf))) {
        if (!ready.has(group)) this.whitener.whiten(group, emphasis, this.spurs);
        ready.add(group);
      }
      const origin = known.get(pivot) ?? found.get(pivot) ?? { hz: 0, delayS: request.delaysS[pivot] };
      for (const [channel, line] of this.pair(
        pivot,
        open.filter((other) => other !== pivot),
        request,
      )) {
        if (line.overFloor < (found.get(channel)?.overFloor ?? LINE_OVER_FLOOR)) continue;
        if (!known.has(pivot) && !found.has(pivot)) found.set(pivot, { ...origin, overFloor: Infinity });
        found.set(channel, {
          hz: origin.hz + line.hz,
          delayS: origin.delayS + line.delayS,
          overFloor: line.overFloor,
        });
      }
    }
    return found;
  }

  /** The strongest line of each channel against the pivot, over every lag that is worth trying. */
  private pair(pivot: number, channels: readonly number[], request: SearchRequest): Map<number, Line> {
    const { context, sky, map, kernels } = this.inputs;
    const { floats, words } = context.space;
    const lines = new Map<number, Line>();
    const powers = new Map<number, number>();
    const expected = (channel: number): number =>
      Math.round((request.delaysS[channel] - request.delaysS[pivot]) * sky.rateHz);
    // A step of one over the band's width would lose the line; these lose 1.5 dB at most.
    const step = Math.max(1, Math.floor((0.66 * sky.rateHz) / sky.widthHz));
    // The longer transform is the last resort, and also allows for cables that are out by twice as much.
    const reach = Math.round(((this.whitener.size > SIZE.usual ? 2 : 1) * MAX_CABLE_S * sky.rateHz) / step);
    const lagsOf = (channel: number): number[] => {
      const fixed = request.isMeasured(channel) || (!request.thorough && request.known.size > 0);
      return Array.from(
        { length: fixed ? 1 : 2 * reach + 1 },
        (_, n) => expected(channel) + step * (n & 1 ? (n + 1) / 2 : -n / 2),
      );
    };
    const bins = this.listBins();
    for (const group of new Set(channels.map(groupOf))) {
      const own = channels.filter((channel) => groupOf(channel) === group);
      const lags = own.map(lagsOf);
      for (const lag of new Set(lags.flat())) {
        this.transformProduct(group, pivot, lag);
        kernels.findStrongest(map.search.product, map.search.lineBins, 2 * bins + 1, map.result);
        for (const channel of own.filter((_, n) => lags[n].includes(lag))) {
          const at = map.result / WORD_BYTES + laneOf(channel);
          if (!(floats[at] > FURTHER_LAG * (powers.get(channel) ?? 0))) continue;
          powers.set(channel, floats[at]);
          lines.set(channel, {
            ...this.measureLine(laneOf(channel), words[at + LANES] - bins),
            delayS: lag / sky.rateHz,
          });
        }
      }
    }
    return lines;
  }

  /** Lists the bins in which a line may lie, and returns how many there are on each side of 0 Hz. */
  private listBins(): number {
    const { map, kernels } = this.inputs;
    const { size } = this.whitener;
    if (this.range.size !== size) {
      const bins = Math.min(size / 2 - 1, Math.ceil((2 * this.searchHz) / this.binHz) + 1);
      kernels.listBins(-bins, 2 * bins + 1, size, map.search.lineBins);
      this.range = { size, bins };
    }
    return this.range.bins;
  }

  private transformProduct(group: number, pivot: number, lag: number): void {
    const { context, map, kernels } = this.inputs;
    const { signals, product, twiddles } = map.search;
    const { size } = this.whitener;
    const count = Math.max(0, size - Math.abs(lag));
    const other = laneIndex(signals, pivot) * WORD_BYTES + Math.max(0, -lag) * POINT_BYTES;
    kernels.crossProduct(signals[group] + Math.max(0, lag) * POINT_BYTES, other, product, count);
    context.space.kernels.clear(product + count * POINT_BYTES, (size - count) * POINT_VECTORS);
    context.space.kernels.fft(product, size, twiddles);
  }

  private measureLine(lane: number, bin: number): Omit<Line, 'delayS'> {
    const { context, map, kernels } = this.inputs;
    const { product, nearBins, weights } = map.search;
    const powers = new Float32Array(2 * FLOOR_BINS + 1);
    kernels.listBins(bin - FLOOR_BINS, powers.length, this.whitener.size, nearBins);
    kernels.gatherPowers(product, nearBins, powers.length, weights);
    for (let n = 0, { floats } = context.space; n < powers.length; n++)
      powers[n] = floats[weights / WORD_BYTES + n * LANES + lane];
    const powerAt = (offset: number): number => powers[FLOOR_BINS + offset];
    // The median of noise power is ln 2 of its mean.
    const floor = median(powers) / Math.LN2;
    // Under a nearly rectangular window, the larger neighbour's share of the amplitude is the line's offset.
    const side = powerAt(1) > powerAt(-1) ? 1 : -1;
    const offset = side / (1 + Math.sqrt(powerAt(0) / powerAt(side)));
    return { hz: (bin + offset) * this.binHz, overFloor: powerAt(0) / floor };
  }
}
