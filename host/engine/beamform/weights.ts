// Turns beams into tables of weights, each of which holds steering, calibration and the band's mask in one.
// A table is never changed while a job uses it: a new one is taken, and the job fades from the old.
import { LnbeamError, UsageError } from '../../base/errors.js';
import type { ArrayModel } from '../array-model.js';
import { maskOf } from '../plan/band-plan.js';
import type { Context } from '../plan/context.js';
import { corrections } from './correction.js';
import type { PhaseFrame } from '../reference/reference.js';
import { Field, type JobHeader } from './job.js';
import { binPlace, groupOf, laneOf, LANES, POINT_BYTES, WORD_BYTES } from '../../dsp/kernels.js';
import { binHz } from '../plan/plan.js';
import type { Beam } from '../../array/beam.js';

export function checkBeams(beams: readonly Beam[], room: number): void {
  if (beams.length > room) throw new UsageError(`There are ${beams.length} beams, and the limit is ${room}.`);
  if (new Set(beams.map((beam) => beam.id)).size < beams.length)
    throw new UsageError('Every beam needs an id of its own.');
}

/**
 * Writes one channel's weights times its factors into their rows, from `table[first]` on, and returns the sum of it
 * all. It stands apart so that V8 optimises this loop alone, which takes a tenth of the time.
 */
function writeProducts(
  weights: Float64Array,
  factors: Float64Array,
  channel: number,
  gain: number,
  rows: Int32Array,
  table: Float32Array,
  first: number,
): number {
  const stride = factors.length / rows.length;
  let total = 0;
  for (let bin = 0, at = 2 * channel; bin < rows.length; bin++, at += stride) {
    const target = first + 2 * LANES * rows[bin];
    total += table[target] = gain * (weights[at] * factors[at] - weights[at + 1] * factors[at + 1]);
    total += table[target + 1] = gain * (weights[at] * factors[at + 1] + weights[at + 1] * factors[at]);
  }
  return total;
}

export class Weights {
  /** The mask's bins in ascending order, as offsets from the band's centre. */
  private readonly offsetsHz: Float64Array;
  private readonly frequenciesHz: Float64Array;
  /** For each of those, its row in a table. Rows follow the FFT's order, so that memory is read straight through. */
  private readonly rows: Int32Array;
  private factors: Float64Array | undefined;
  private frame: PhaseFrame | undefined;
  private channelGains: readonly number[] = [];
  private current = new Map<string, { beam: Beam; table: number }>();
  private readonly free: number[];
  /** Tables that are out of use once the job with this number is. */
  private retired: { table: number; job: number }[] = [];

  constructor(
    private readonly context: Context,
    private readonly array: ArrayModel,
  ) {
    const { plan, map, space } = context;
    const { fftSize, outputSize, centreHz } = plan.band;
    const bins = Array.from({ length: 2 * plan.lastBin + 1 }, (_, n) => n - plan.lastBin);
    this.offsetsHz = Float64Array.from(bins, (bin) => bin * binHz(plan));
    this.frequenciesHz = this.offsetsHz.map((offsetHz) => array.frequencyHz + centreHz + offsetHz);
    this.rows = new Int32Array(bins.length);
    const empty = new Set(Array.from({ length: outputSize }, (_, place) => place * POINT_BYTES));
    bins
      .map((bin) => ({
        bin,
        from: binPlace(bin, fftSize) * POINT_BYTES,
        to: binPlace(bin, outputSize) * POINT_BYTES,
      }))
      .sort((a, b) => a.from - b.from)
      .forEach(({ bin, from, to }, row) => {
        this.rows[bin + plan.lastBin] = row;
        space.words.set([from, to], map.bins / WORD_BYTES + 2 * row);
        empty.delete(to);
      });
    space.words.set([...empty], map.emptyBins / WORD_BYTES);
    space.fillTwiddles(map.twiddles, fftSize);
    space.fillTwiddles(map.outputTwiddles, outputSize);
    this.free = [...map.weightTables].reverse();
  }

  /** Whether every beam could change in the next job. It is so whenever no job is under way. */
  get hasRoom(): boolean {
    return this.free.length >= this.context.plan.maxBeams;
  }

  /** Puts the tables of `beams` in a job's header. `frame` and `channelGains` are new objects when they change. */
  assign(
    job: number,
    header: JobHeader,
    beams: readonly Beam[],
    frame: PhaseFrame | undefined,
    channelGains: readonly number[],
  ): void {
    header.fields[Field.beams] = beams.length;
    const stale = frame !== this.frame || channelGains !== this.channelGains;
    // Weights for no channel at all are nothing to fade from.
    const fade = this.channelGains.some(Boolean);
    if (frame !== this.frame) this.factors = undefined;
    [this.frame, this.channelGains] = [frame, channelGains];
    const before = this.current;
    this.current = new Map();
    beams.forEach((beam, index) => {
      const old = before.get(beam.id);
      const kept = old?.beam === beam && !stale;
      const table = kept ? old.table : this.write(beam);
      if (kept) before.delete(beam.id);
      this.current.set(beam.id, { beam, table });
      header.weights[index] = table;
      header.oldWeights[index] = old && !kept && fade ? old.table : 0;
    });
    for (const { table } of before.values()) this.retired.push({ table, job });
  }

  /** Says that a job, and all before it, are formed. */
  release(job: number): void {
    while (this.retired.length > 0 && this.retired[0].job <= job) this.free.push(this.retired.shift()!.table);
  }

  private write(beam: Beam): number {
    const { plan, map, space } = this.context;
    const { channels } = plan;
    const { frequenciesHz, channelGains, rows } = this;
    const table = this.free.pop()!;
    if (!channelGains.some(Boolean)) return table;
    const weights = beam.weights({ frequenciesHz, positionsM: this.array.positionsM, channelGains });
    const factors = (this.factors ??= this.makeFactors());
    let total = weights.length === factors.length ? 0 : NaN;
    for (let channel = 0; channel < channels; channel++) {
      const first = (table + groupOf(channel) * map.weightStride) / WORD_BYTES + 2 * laneOf(channel);
      total += writeProducts(
        weights,
        factors,
        channel,
        Math.sign(channelGains[channel]),
        rows,
        space.floats,
        first,
      );
    }
    if (!Number.isFinite(total))
      throw new LnbeamError(
        `The weights of beam ${beam.id} are not one finite pair for each frequency and channel.`,
      );
    return table;
  }

  private makeFactors(): Float64Array {
    const { plan } = this.context;
    const mask = maskOf(plan.band);
    const gains = this.offsetsHz.map((offsetHz) => mask(offsetHz) / plan.band.fftSize);
    return corrections(this.array, plan, this.frame, this.offsetsHz).map(
      (part, at) => part * gains[Math.floor(at / 2 / plan.channels)],
    );
  }
}
