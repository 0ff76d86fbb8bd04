// What the digitiser is connected to: a modelled sky, behind LNBs that are in whatever mode they were really set to.
import { frameBytes, type StreamFormat } from '../../host/capture/stream.js';
import type { LnbBand, LnbMode, Polarisation } from '../../host/devices/lnb/modes.js';
import { type Scene, Sky } from '../sky/index.js';
import { TURN_RAD } from '../sky/phase.js';
import { Random } from '../sky/random.js';
import { BLOCK_FRAMES } from '../sky/workspace.js';

/** `gap`: this packet's samples are missing. `break`: an unknown time passed, and nothing was written. */
export type Filling = 'samples' | 'gap' | 'break' | 'end';

export interface Horns {
  readonly format: StreamFormat;
  /** The mode of each channel's LNB. */
  setModes(modes: readonly LnbMode[]): void;
  /** Fills one packet's worth of whole frames. */
  fill(into: Uint8Array): Promise<Filling>;
  close(): Promise<void>;
}

export class ModelledHorns implements Horns {
  readonly sky: Sky;
  readonly format: StreamFormat;
  private readonly modes: (LnbMode | undefined)[] = [];
  private readonly everHeard = new Set<number>();
  private readonly random: Random;

  /** The scene has no end here, whatever its `frames`. */
  constructor(readonly scene: Scene) {
    this.sky = new Sky({ ...scene, frames: undefined });
    this.format = this.sky.format;
    this.random = new Random(scene.seed, 'pauses');
  }

  /** An LNB is first heard as the scene describes it. Later power cycles and band switches move its oscillator. */
  setModes(modes: readonly LnbMode[]): void {
    modes.forEach((mode, horn) => {
      if (mode === this.modes[horn]) return;
      this.modes[horn] = mode;
      if (mode === 'off') return this.sky.change({ horn, powered: false });
      const [polarisation, band] = mode.split('-') as [Polarisation, LnbBand];
      const { offsetHz, phaseRad } = this.everHeard.has(horn) ? {} : this.scene.horns[horn];
      this.sky.change({ horn, powered: true, polarisation, band, offsetHz, phaseRad });
    });
  }

  async fill(into: Uint8Array): Promise<Filling> {
    this.modes.forEach((mode, horn) => mode !== 'off' && this.everHeard.add(horn));
    this.sky.render(into);
    return 'samples';
  }

  /** Time passes with no samples taken: each oscillator drifts, and takes a random phase. */
  pause(durationS: number): void {
    const { sky, scene, format } = this;
    sky.receivers.forEach(({ oscillator }, horn) => {
      if (scene.sharedClock) return;
      const offsetHz = oscillator.offsetHz + oscillator.driftHzPerS * durationS;
      sky.change({ horn, offsetHz, phaseRad: TURN_RAD * this.random.uniform() });
    });
    // Throw away the block that the model rendered before the pause.
    sky.render(new Uint8Array(BLOCK_FRAMES * frameBytes(format)));
  }

  async close(): Promise<void> {}
}
