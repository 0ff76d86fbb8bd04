// The pulse shaping of a modulated source, which each horn samples at its own delay.
import { rootRaisedCosine } from '../dvbs/transmitter.js';
import type { Waveform } from './modulation.js';
import type { Random } from './random.js';
import type { SignalGenerator } from './scene.js';
import { BLOCK_FRAMES, FLOAT_BYTES, PLANE_BYTES, type SkyWorkspace } from './workspace.js';

/** Instants are rounded to 1/1024 of a symbol, which leaves an error 66 dB under the signal. */
const PHASE_BITS = 10;
const PHASES = 2 ** PHASE_BITS;
/** With this many taps, each edge of a band of noise takes 8% of its width. */
const INTERPOLATION_TAPS = 48;
/** Values asked of a generator at a time. */
const BATCH = 1024;

const sinc = (x: number): number => Math.sin(Math.PI * x) / (Math.PI * x);

const tables = new Map<number | undefined, Float32Array>();

/** Rows of taps, one for each fraction of a symbol. A row's first tap is `taps / 2 − 1` symbols back. */
function pulseTable(rolloff: number | undefined): Float32Array {
  let table = tables.get(rolloff);
  if (table) return table;
  const taps = rolloff === undefined ? INTERPOLATION_TAPS : rolloff >= 0.3 ? 16 : 32;
  table = new Float32Array(PHASES * taps);
  for (let n = 0; n < table.length; n++) {
    const t = (Math.floor(n / taps) + 0.5) / PHASES + taps / 2 - 1 - (n % taps);
    const hann = Math.cos((Math.PI * t) / taps) ** 2;
    table[n] = rolloff === undefined ? sinc(t) * hann : rootRaisedCosine(t, rolloff);
  }
  tables.set(rolloff, table);
  return table;
}

/** A wide source's complex envelope, which each horn reads at its own delay. */
export class Envelope {
  private readonly table: Float32Array;
  private readonly taps: number;
  /** Symbols per frame. */
  private readonly step: number;
  /** Symbols that are kept for the horn that lags most. */
  private readonly span: number;
  private readonly capacity: number;
  private readonly tableAt: number;
  private readonly symbolsAt: number;
  private readonly outAt: number;
  private readonly batch = new Float32Array(2 * BATCH);
  private generate?: SignalGenerator;
  /** The symbols in memory are `first` up to `end`. */
  private first = 0;
  private end = 0;

  /** All lags that will be asked for lie between `leastLagFrames` and `mostLagFrames`. */
  constructor(
    private readonly space: SkyWorkspace,
    private readonly modulation: Waveform,
    private readonly random: Random,
    sampleRateHz: number,
    leastLagFrames: number,
    private readonly mostLagFrames: number,
  ) {
    this.table = pulseTable(modulation.rolloff);
    this.taps = this.table.length / PHASES;
    this.step = modulation.rateHz / sampleRateHz;
    this.span =
      Math.ceil((mostLagFrames - leastLagFrames + BLOCK_FRAMES) * this.step) + this.taps + 2 * BATCH;
    this.capacity = 2 * this.span;
    this.tableAt = space.layout.reserve(this.table.byteLength);
    this.symbolsAt = space.layout.reserve(2 * this.capacity * FLOAT_BYTES);
    this.outAt = space.reserveBlock();
  }

  /**
   * Makes `frames` of the envelope from `frame`, as heard `lagFrames` late, and returns their address. A clock of a
   * horn's own takes its samples `spacing` frames apart.
   */
  render(frame: number, frames: number, lagFrames: number, spacing = 1): number {
    const { space, taps } = this;
    const position = (frame + (this.mostLagFrames - lagFrames)) * this.step;
    const step = this.step * spacing;
    while (this.end <= position + frames * step + taps) this.extend();
    const symbolPlane = this.capacity * FLOAT_BYTES;
    space.kernels.shapePulses(
      this.outAt,
      PLANE_BYTES,
      frames,
      this.symbolsAt,
      symbolPlane,
      this.tableAt,
      taps,
      PHASE_BITS,
      position - this.first,
      step,
    );
    return this.outAt;
  }

  private extend(): void {
    const { floats } = this.space;
    if (!this.generate) {
      floats.set(this.table, this.tableAt / FLOAT_BYTES);
      this.generate = this.modulation.open(this.space, this.random);
    }
    const re = this.symbolsAt / FLOAT_BYTES;
    const im = re + this.capacity;
    if (this.end + BATCH - this.first > this.capacity) {
      const dropped = this.end - this.first - this.span;
      for (const plane of [re, im]) floats.copyWithin(plane, plane + dropped, plane + dropped + this.span);
      this.first += dropped;
    }
    this.generate(this.batch);
    for (let n = 0, at = this.end - this.first; n < BATCH; n++, at++) {
      floats[re + at] = this.batch[2 * n];
      floats[im + at] = this.batch[2 * n + 1];
    }
    this.end += BATCH;
  }
}
