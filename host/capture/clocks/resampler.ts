// Resamples each channel onto the output's clock, into frames of floats.
import { WORD_BYTES } from '../../dsp/kernels.js';
import { kaiser } from '../../dsp/windows.js';
import type { InputChannel } from './input.js';
import type { ClockWorkspace, Planar } from './workspace.js';

/** As in assembly/clocks/resample.ts. */
const TAPS = 32;
const PHASES = 2048;
const RUN = 4;
const ONE_SAMPLE = 2 ** 27;
/** Keeps the error of every fractional delay 60 dB down, up to 0.43 of the sample rate from the centre. */
const KAISER_BETA = 6.6;
const KAISER_PEAK = kaiser(0, KAISER_BETA);
/** A tap of 1. Rounding to this adds an error 80 dB down. */
const TAP_UNIT = 2 ** 14;
/** Frames made at a time. With eight channels they stay in the second-level cache. */
export const TILE_FRAMES = 2048;
/** Input samples that one output needs, before and after its instant. */
export const FILTER_REACH = TAPS / 2 + 1;

function tapAt(index: number): number {
  const offset = (index % TAPS) - (TAPS / 2 - 1) - Math.floor(index / TAPS) / PHASES;
  if (Number.isInteger(offset)) return offset === 0 ? 1 : 0;
  const window = kaiser(offset / (TAPS / 2), KAISER_BETA) / KAISER_PEAK;
  return (window * Math.sin(Math.PI * offset)) / (Math.PI * offset);
}

export class Resampler {
  readonly frameBytes: number;
  private readonly sampleBytes: number;
  private readonly tableAt: number;
  private readonly samples: Planar;
  private readonly tileAt: number;

  constructor(
    private readonly space: ClockWorkspace,
    channels: number,
    private readonly complex: boolean,
  ) {
    this.sampleBytes = (complex ? 2 : 1) * WORD_BYTES;
    this.frameBytes = channels * this.sampleBytes;
    this.tableAt = space.reserveTable(Int16Array, PHASES * TAPS, (index) =>
      Math.round(TAP_UNIT * tapAt(index)),
    );
    this.samples = space.reservePlanar(TILE_FRAMES + 4 * TAPS);
    this.tileAt = space.layout.reserve((TILE_FRAMES + RUN) * this.frameBytes);
  }

  /** Starts a tile, in which every channel is silent until it is added. */
  clear(frames: number): void {
    this.space.kernels.fillZeros(this.tileAt, 0, (frames * this.frameBytes) / WORD_BYTES);
  }

  /** Puts a channel in the tile. Frame n of it is the input at the index `time` + `lag` + n × `step`. */
  add(channel: number, input: InputChannel, time: number, lag: number, step: number, frames: number): void {
    const { samples } = this;
    const whole = Math.floor(lag);
    // One more sample is kept in front, for a lag that falls within the tile.
    const count = 8 * Math.ceil(((frames + RUN) * step + TAPS + 2) / 8);
    input.unpack(time + whole - TAPS / 2, count, samples);
    const unit = this.space.kernels.narrow(samples.at, samples.plane, count);
    // Each run takes the row that is nearest to its middle.
    const offset = 1 + lag - whole + ((RUN - 1) / 2) * (step - 1) + 0.5 / PHASES;
    const target = this.tileAt + channel * this.sampleBytes;
    this.space.kernels.resample(
      samples.at,
      samples.plane,
      this.tableAt,
      Math.round(ONE_SAMPLE * offset),
      Math.round(ONE_SAMPLE * RUN * (step - 1)),
      unit / TAP_UNIT,
      target,
      this.frameBytes,
      frames,
      this.complex,
    );
  }

  /** The tile's bytes, good until the next is started. */
  tile(frames: number): Uint8Array {
    return this.space.bytes.subarray(this.tileAt, this.tileAt + frames * this.frameBytes);
  }
}
