// A source in the modelled sky, and what each horn hears of it.
import type { Band } from '../../host/base/units.js';
import type { LnbBand } from '../../host/devices/lnb/modes.js';
import { Envelope } from './envelope.js';
import { sampledBand } from './limits.js';
import { cn0DbHzOf, modulationOf } from './modulation.js';
import { cyclesAt, fraction, TURN_RAD } from './phase.js';
import { arrival, LIGHT_M_PER_S, type SourceDirection } from './propagation.js';
import { Random } from './random.js';
import { assignGiven, dbToVoltage, sceneBand, type ReceiveChain } from './receiver.js';
import type { Scene, Source, SourceState } from './scene.js';
import { BLOCK_FRAMES, FLOAT_BYTES, PLANE_BYTES, type SkyWorkspace } from './workspace.js';

/** A universal LNB's two oscillators. */
const OSCILLATOR_HZ: Record<LnbBand, number> = { low: 9750e6, high: 10600e6 };
const DEFAULT_CROSS_POLAR_DB = -30;

/** The carrier, or one sideband. */
interface CarrierLine {
  offsetHz: number;
  voltage: number;
  /** The address of one block of this line as a complex tone, starting from phase 0. */
  tableAt: number;
  /** The phase at sample index 0, and at the start of this block. */
  originCycles: number;
  cycles: number;
}

/** One source, in its current state. */
export class Emitter {
  readonly state: Required<SourceState>;
  private readonly lines: CarrierLine[];
  /** Horns on the scene's clock share one. A horn with a clock of its own may be seconds away, so it has its own. */
  private readonly envelopes = new Map<ReceiveChain, Envelope>();
  /** The sampled band, as offsets from the tuning. */
  private readonly sampledBand: Band;
  /** The LNB band in which it is heard, and its offset from that band's tuning. */
  private band: LnbBand = 'high';
  private basebandHz = 0;
  private tabulated = false;
  /** The frame at which the source had the direction in `state`. */
  private directionFrame = 0;

  constructor(
    private readonly space: SkyWorkspace,
    private readonly scene: Scene,
    readonly source: Source,
    index: number,
    receivers: readonly ReceiveChain[],
  ) {
    const { sampleRateHz } = scene;
    this.sampledBand = sampledBand(scene);
    const { on = true, frequencyHz, angleDeg = 0, elevationDeg = 0 } = source;
    this.state = { on, frequencyHz, angleDeg, elevationDeg, cn0DbHz: cn0DbHzOf(source) };
    this.tune();

    const random = new Random(scene.seed, `source ${index}`);
    const sidebands = source.kind === 'tone' ? (source.sidebands ?? []) : [];
    this.lines = [{ offsetHz: 0, levelDbc: 0 }, ...sidebands].map(({ offsetHz, levelDbc }, n) => ({
      offsetHz,
      voltage: dbToVoltage(levelDbc),
      tableAt: space.reserveBlock(),
      originCycles: n === 0 && source.phaseRad !== undefined ? source.phaseRad / TURN_RAD : random.uniform(),
      cycles: 0,
    }));
    if (source.kind !== 'tone') {
      const apertureDelayS =
        Math.max(...receivers.map(({ positionM }) => Math.hypot(...positionM))) / LIGHT_M_PER_S;
      const delaysS = receivers.flatMap(({ paths }) => paths.map(({ delayS }) => delayS));
      const leastLag = (Math.min(...delaysS) - apertureDelayS) * sampleRateHz - 1;
      const mostLag = (Math.max(...delaysS) + apertureDelayS) * sampleRateHz + 1;
      const envelope = (): Envelope =>
        new Envelope(space, modulationOf(source), random.copy(), sampleRateHz, leastLag, mostLag);
      const shared = envelope();
      for (const receiver of receivers) this.envelopes.set(receiver, receiver.clock ? envelope() : shared);
    }
  }

  /** Its power with its sidebands, over a nominal horn's noise in 1 Hz; 0 if no band can hear it. */
  get cn0Hz(): number {
    const heard = this.lines.filter((line) => this.isSampled(this.basebandHz + line.offsetHz));
    return 10 ** (this.state.cn0DbHz / 10) * heard.reduce((sum, { voltage }) => sum + voltage ** 2, 0);
  }

  change(change: SourceState, frame: number): void {
    assignGiven<SourceState>(this.state, this.directionAt(frame));
    this.directionFrame = frame;
    const before = this.lines.map((line) => this.cyclesOf(line, frame));
    assignGiven(this.state, change);
    this.tune();
    this.lines.forEach((line, n) => (line.originCycles += before[n] - this.cyclesOf(line, frame)));
  }

  /** Gets ready for the block that starts at `frame`. */
  advance(frame: number): void {
    for (const line of this.lines) {
      if (!this.tabulated) this.tabulate(line);
      line.cycles = this.cyclesOf(line, frame);
    }
    this.tabulated = true;
  }

  /** Adds what a horn hears of it to the block at `sumAt`, in units where the nominal noise has density 1. */
  addTo(sumAt: number, receiver: ReceiveChain, frame: number, frames: number): void {
    const { scene, source, state, space } = this;
    const { kernels } = space;
    const envelope = this.envelopes.get(receiver);
    const horn = receiver.state;
    if (!state.on || horn.band !== this.band) return;
    const { aheadFrames = 0, spacing = 1 } = receiver.clock?.over(frame, frames) ?? {};
    const direction = this.directionAt(frame + aheadFrames + frames / 2);
    const { delayS: airDelayS, amplitude } = arrival(
      receiver.positionM,
      direction,
      state.frequencyHz,
      scene.hornRadiusM,
    );
    const crossPolar = source.polarisation !== undefined && source.polarisation !== horn.polarisation;
    const levelDb =
      state.cn0DbHz + horn.gainDb + (crossPolar ? (scene.crossPolarDb ?? DEFAULT_CROSS_POLAR_DB) : 0);

    for (const line of this.lines) {
      const basebandHz = this.basebandHz + line.offsetHz;
      if (!this.isSampled(basebandHz + receiver.oscillator.offsetHz)) continue;
      const aheadCycles = (basebandHz * aheadFrames) / scene.sampleRateHz;
      const carrierAt =
        spacing === 1
          ? line.tableAt
          : space.shifted(line.tableAt, frames, (basebandHz * (spacing - 1)) / scene.sampleRateHz);
      for (const path of receiver.paths) {
        // The air delays the sky frequency, and the cable what is left of it after mixing.
        const lagCycles = (state.frequencyHz + line.offsetHz) * airDelayS + basebandHz * path.delayS;
        const phaseRad =
          TURN_RAD * fraction(line.cycles + aheadCycles + path.cycles - lagCycles) + horn.phaseRad;
        const voltage = dbToVoltage(levelDb) * amplitude * line.voltage * path.amplitude;
        const re = voltage * Math.cos(phaseRad);
        const im = voltage * Math.sin(phaseRad);
        if (envelope) {
          const envelopeAt = envelope.render(
            frame + aheadFrames,
            frames,
            (airDelayS + path.delayS) * scene.sampleRateHz,
            spacing,
          );
          kernels.addModulated(sumAt, carrierAt, envelopeAt, PLANE_BYTES, frames, re, im);
        } else kernels.addTone(sumAt, carrierAt, PLANE_BYTES, frames, re, im);
      }
    }
  }

  private directionAt(frame: number): SourceDirection {
    const sinceS = (frame - this.directionFrame) / this.scene.sampleRateHz;
    return {
      angleDeg: this.state.angleDeg + sinceS * (this.source.angleRateDegPerS ?? 0),
      elevationDeg: this.state.elevationDeg + sinceS * (this.source.elevationRateDegPerS ?? 0),
      rangeM: this.source.rangeM,
    };
  }

  private isSampled(basebandHz: number): boolean {
    return basebandHz >= this.sampledBand.lowHz && basebandHz <= this.sampledBand.highHz;
  }

  /** Finds which of the LNB's two bands hears the source, and where it then lies in the samples. */
  private tune(): void {
    const sceneLnbBand = sceneBand(this.scene);
    const other = sceneLnbBand === 'high' ? 'low' : 'high';
    const sceneOffsetHz = this.state.frequencyHz - this.scene.frequencyHz;
    const otherOffsetHz = sceneOffsetHz + OSCILLATOR_HZ[sceneLnbBand] - OSCILLATOR_HZ[other];
    const inOther = !this.isSampled(sceneOffsetHz) && Math.abs(otherOffsetHz) < Math.abs(sceneOffsetHz);
    [this.band, this.basebandHz] = inOther ? [other, otherOffsetHz] : [sceneLnbBand, sceneOffsetHz];
    this.tabulated = false;
  }

  private cyclesOf(line: CarrierLine, frame: number): number {
    const { sampleRateHz, firstIndex = 0 } = this.scene;
    return line.originCycles + cyclesAt(this.basebandHz + line.offsetHz, sampleRateHz, firstIndex + frame);
  }

  private tabulate(line: CarrierLine): void {
    const stepRad = (TURN_RAD * (this.basebandHz + line.offsetHz)) / this.scene.sampleRateHz;
    for (let n = 0, at = line.tableAt / FLOAT_BYTES; n < BLOCK_FRAMES; n++, at++) {
      this.space.floats[at] = Math.cos(stepRad * n);
      this.space.floats[at + BLOCK_FRAMES] = Math.sin(stepRad * n);
    }
  }
}
