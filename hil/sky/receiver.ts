// The receive chain of one channel: a horn, its LNB, its cable and perhaps a sample clock of its own.
import type { Position } from '../../host/array/geometry.js';
import { UsageError } from '../../host/base/errors.js';
import type { LnbBand } from '../../host/devices/lnb/modes.js';
import { HornClock } from './clock.js';
import { Oscillator } from './oscillator.js';
import { TURN_RAD } from './phase.js';
import { Random } from './random.js';
import type { Horn, HornChange, HornState, Scene } from './scene.js';
import type { SkyWorkspace } from './workspace.js';

const DEFAULT_OFFSET_SPREAD_HZ = 250e3;
/** The digitiser's own noise, which is all that an unpowered horn gives, against a nominal horn's. It is assumed. */
const UNPOWERED_NOISE_DB = -25;

export const dbToVoltage = (db: number): number => 10 ** (db / 20);

/** One way down the cable: straight through, or by a reflection. */
export interface CablePath {
  delayS: number;
  amplitude: number;
  cycles: number;
}

export function cablePaths(horn: Horn, sampleRateHz: number): CablePath[] {
  const delayS = (horn.delayS ?? 0) + (horn.slipSamples ?? 0) / sampleRateHz;
  const direct = { delayS, amplitude: 1, cycles: 0 };
  if (!horn.ripple) return [direct];
  const { depthDb, periodHz, phaseRad = 0 } = horn.ripple;
  const peakToTrough = dbToVoltage(depthDb);
  return [
    direct,
    {
      delayS: delayS + 1 / periodHz,
      amplitude: (peakToTrough - 1) / (peakToTrough + 1),
      cycles: phaseRad / TURN_RAD,
    },
  ];
}

/** One horn with its LNB and cable, in its current state. */
export class ReceiveChain {
  readonly state: Required<Omit<HornState, 'offsetHz' | 'driftHzPerS'>>;
  readonly oscillator: Oscillator;
  /** Absent for a horn on the scene's own clock. */
  readonly clock?: HornClock;
  readonly paths: CablePath[];
  readonly dc: number;
  readonly noise: Random;
  /** Gives the oscillator a new phase and offset at each power cycle. */
  private readonly restarts: Random;

  constructor(
    space: SkyWorkspace,
    private readonly scene: Scene,
    index: number,
    readonly positionM: Position,
    sharedClock?: Oscillator,
  ) {
    const horn = scene.horns[index];
    this.noise = new Random(scene.seed, `noise ${index}`);
    this.restarts = new Random(scene.seed, `restarts ${index}`);
    this.oscillator = sharedClock ?? new Oscillator(space, scene, horn, `${index}`);
    if (horn.clock) {
      const { ppm = 0, driftPpmPerS = 0, tunerHz = 0 } = horn.clock;
      this.clock = new HornClock(horn.clock, scene.sampleRateHz);
      // A tuner that is too high shifts every signal down.
      this.oscillator.offsetHz -= 1e-6 * ppm * tunerHz;
      this.oscillator.driftHzPerS -= 1e-6 * driftPpmPerS * tunerHz;
    }
    this.paths = cablePaths(horn, scene.sampleRateHz);
    this.dc = horn.dc ?? 0;
    this.state = {
      powered: horn.powered ?? true,
      covered: horn.covered ?? false,
      band: horn.band ?? sceneBand(scene),
      polarisation: horn.polarisation ?? 'vertical',
      gainDb: horn.gainDb ?? 0,
      noiseDb: horn.noiseDb ?? 0,
      phaseRad: horn.phaseRad ?? TURN_RAD * this.restarts.uniform(),
    };
  }

  /** The noise's voltage, against a nominal horn's. */
  get noiseVoltage(): number {
    const { powered, gainDb, noiseDb } = this.state;
    return dbToVoltage(powered ? gainDb + noiseDb : Math.min(noiseDb, 0) + UNPOWERED_NOISE_DB);
  }

  change(change: Omit<HornChange, 'horn'>): void {
    const { state, oscillator, scene } = this;
    const switched = change.band !== undefined && change.band !== state.band;
    if (change.powerCycle || switched || (change.powered && !state.powered)) {
      state.phaseRad = TURN_RAD * this.restarts.uniform();
      const spreadHz = scene.offsetSpreadHz ?? DEFAULT_OFFSET_SPREAD_HZ;
      if (!scene.sharedClock) oscillator.offsetHz = spreadHz * (2 * this.restarts.uniform() - 1);
    }
    oscillator.offsetHz = change.offsetHz ?? oscillator.offsetHz;
    oscillator.driftHzPerS = change.driftHzPerS ?? oscillator.driftHzPerS;
    assignGiven(state, change);
    if (!change.dropSamples) return;
    if (!this.clock)
      throw new UsageError('Only a horn with a clock of its own can drop samples. Give it clock = {}.');
    this.clock.dropped += change.dropSamples;
    oscillator.skip(change.dropSamples);
  }
}

export const sceneBand = (scene: Scene): LnbBand => scene.band ?? 'high';

/** Copies to `state` those of its keys that `change` gives. */
export function assignGiven<State extends object>(state: State, change: Partial<State>): void {
  for (const key of Object.keys(state) as (keyof State)[]) state[key] = change[key] ?? state[key];
}
