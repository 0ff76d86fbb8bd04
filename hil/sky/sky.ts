// Runs a scene: block by block, it sums the sources at each horn, applies its oscillator, adds noise and digitises.
import { copyBytes } from '../../host/base/bytes.js';
import { parseDatatype } from '../../host/capture/datatype.js';
import { frameBytes, type StreamFormat } from '../../host/capture/stream.js';
import { UsageError } from '../../host/base/errors.js';
import { Emitter } from './emitter.js';
import { checkScene } from './limits.js';
import { Oscillator } from './oscillator.js';
import { centredPositionsM, hornPositionsM } from './propagation.js';
import { dbToVoltage, ReceiveChain } from './receiver.js';
import type { HornChange, Scene, SourceChange } from './scene.js';
import { BLOCK_FRAMES, EVENT_GRID_FRAMES, PLANE_BYTES, SkyWorkspace } from './workspace.js';

/** The power of each real number in the loudest horn, which keeps Gaussian peaks from clipping. */
const LOUDEST_DBFS = -16;
/** The flags of the `digitise` kernel. */
const KIND_FLAGS = { signed: 0, float: 1, unsigned: 2 };
const BIG_ENDIAN_FLAG = 4;

/** A running scene. Its bytes depend on the scene alone, and never on how many frames are asked for at a time. */
export class Sky {
  readonly format: StreamFormat;
  /** A nominal horn's noise power against full scale, over the whole sampled band. */
  readonly noiseDbfs: number;
  /** Frames delivered so far. */
  position = 0;
  readonly receivers: readonly ReceiveChain[];
  private readonly space = new SkyWorkspace();
  private readonly oscillators: Oscillator[];
  private readonly emitters: Emitter[];
  private readonly events: { frame: number; change: HornChange | SourceChange }[];
  private readonly noiseBandwidthHz: number;
  private readonly sumAt = this.space.reserveBlock();
  private readonly outAt: number;
  /** The block in memory is frames `blockStart` up to `blockEnd`. */
  private blockStart = 0;
  private blockEnd = 0;

  constructor(readonly scene: Scene) {
    const { space } = this;
    const { sampleRateHz, frequencyHz, frames, firstIndex, horns } = scene;
    checkScene(scene);
    const datatype = parseDatatype(scene.datatype);
    this.format = { datatype, channels: horns.length, sampleRateHz, frequencyHz, frames, firstIndex };
    if (scene.spacingM !== undefined || horns.some((horn) => horn.positionM)) {
      this.format.positionsM = hornPositionsM(scene);
    }

    if (horns.some((horn) => horn.clock)) this.format.clocks = 'separate';

    const clock = scene.sharedClock && new Oscillator(space, scene, scene.sharedClock, 'shared');
    this.receivers = centredPositionsM(scene).map((at, n) => new ReceiveChain(space, scene, n, at, clock));
    this.oscillators = clock ? [clock] : this.receivers.map(({ oscillator }) => oscillator);
    this.emitters = scene.sources.map((source, n) => new Emitter(space, scene, source, n, this.receivers));
    this.events = (scene.events ?? [])
      .map((change) => ({
        change,
        frame: EVENT_GRID_FRAMES * Math.round((change.atS * sampleRateHz) / EVENT_GRID_FRAMES),
      }))
      .sort((a, b) => a.frame - b.frame);
    // A wrong name is better found now than when its event comes due.
    for (const { change } of this.events) {
      if ('horn' in change) this.receiversOf(change.horn);
      else this.emitterOf(change.source);
    }

    this.noiseBandwidthHz = datatype.complex ? sampleRateHz : sampleRateHz / 2;
    this.noiseDbfs = scene.noiseDbfs ?? this.defaultNoiseDbfs();
    this.outAt = space.layout.reserve(BLOCK_FRAMES * frameBytes(this.format));
    space.open();
  }

  /** Fills `into` with whole frames, and returns how many: fewer than fit only at the scene's end. */
  render(into: Uint8Array): number {
    const size = frameBytes(this.format);
    const frames = Math.min(Math.floor(into.length / size), (this.scene.frames ?? Infinity) - this.position);
    for (let done = 0; done < frames;) {
      if (this.position === this.blockEnd) this.renderBlock();
      const count = Math.min(frames - done, this.blockEnd - this.position);
      const from = this.outAt + (this.position - this.blockStart) * size;
      copyBytes(this.space.bytes.subarray(from, from + count * size), into, done * size);
      done += count;
      this.position += count;
    }
    return frames;
  }

  /** Changes a horn or a source from the next block on, which is at most 4096 frames away. */
  change(change: HornChange | SourceChange): void {
    if ('horn' in change) for (const receiver of this.receiversOf(change.horn)) receiver.change(change);
    else this.emitterOf(change.source).change(change, this.blockEnd);
  }

  /** How far each horn's oscillator shifts every signal upward by now. */
  offsetsHz(): number[] {
    return this.receivers.map(({ oscillator }) => oscillator.offsetHz);
  }

  private receiversOf(horn: number | 'all'): readonly ReceiveChain[] {
    if (horn === 'all') return this.receivers;
    if (this.receivers[horn]) return [this.receivers[horn]];
    throw new UsageError(`The scene has no horn ${horn}; they count from 0 to ${this.receivers.length - 1}.`);
  }

  private emitterOf(name: string | number): Emitter {
    const emitter = this.emitters.find(({ source }, n) => name === n || name === source.name);
    if (emitter) return emitter;
    throw new UsageError(`The scene has no source "${name}"; give a source's name, or its index from 0.`);
  }

  /** The noise level that puts the loudest horn at `LOUDEST_DBFS`. */
  private defaultNoiseDbfs(): number {
    const signals = this.emitters.reduce((sum, { cn0Hz }) => sum + cn0Hz, 0) / this.noiseBandwidthHz;
    const powers = this.receivers.map(
      ({ state }) =>
        dbToVoltage(state.gainDb) ** 2 * (signals + Math.max(1, dbToVoltage(state.noiseDb) ** 2)),
    );
    const components = this.format.datatype.complex ? 2 : 1;
    return LOUDEST_DBFS + 10 * Math.log10(components / Math.max(...powers));
  }

  private renderBlock(): void {
    const frame = (this.blockStart = this.blockEnd);
    while (this.events.length > 0 && this.events[0].frame <= frame) this.change(this.events.shift()!.change);
    this.blockEnd = Math.min(
      frame - (frame % BLOCK_FRAMES) + BLOCK_FRAMES,
      this.events[0]?.frame ?? Infinity,
    );
    const frames = this.blockEnd - frame;
    for (const oscillator of this.oscillators) oscillator.advance(frames);
    for (const emitter of this.emitters) emitter.advance(frame);
    this.receivers.forEach((receiver, channel) => {
      this.space.kernels.clear(this.sumAt, PLANE_BYTES);
      if (receiver.state.powered && !receiver.state.covered) {
        for (const emitter of this.emitters) emitter.addTo(this.sumAt, receiver, frame, frames);
        receiver.oscillator.apply(this.sumAt, frames);
      }
      this.digitise(receiver, channel, frames);
    });
  }

  private digitise(receiver: ReceiveChain, channel: number, frames: number): void {
    const { space, format } = this;
    const { complex, kind, bigEndian, componentBytes, sampleBytes } = format.datatype;
    const flags = KIND_FLAGS[kind] | (bigEndian ? BIG_ENDIAN_FLAG : 0);
    const noiseRms = dbToVoltage(this.noiseDbfs);
    const sigma = noiseRms * receiver.noiseVoltage * (complex ? Math.SQRT1_2 : 1);
    // The real part alone has half the power.
    const gain = (noiseRms / Math.sqrt(this.noiseBandwidthHz)) * (complex ? 1 : Math.SQRT2);
    for (let part = 0; part < (complex ? 2 : 1); part++) {
      space.kernels.digitise(
        this.outAt + channel * sampleBytes + part * componentBytes,
        frameBytes(format),
        frames,
        this.sumAt + part * PLANE_BYTES,
        part === 1 && this.scene.inverted ? -gain : gain,
        space.gaussian(receiver.noise, frames),
        sigma,
        receiver.dc,
        componentBytes,
        flags,
      );
    }
  }
}
