// A free-running local oscillator, as the phase that its error adds to every signal.
import { phaseNoiseFilter, type PhaseNoiseFilter } from './phase-noise.js';
import { cyclesAt, fraction } from './phase.js';
import { Random } from './random.js';
import type { OscillatorSettings, Scene } from './scene.js';
import { BLOCK_FRAMES, FLOAT_BYTES, EVENT_GRID_FRAMES, PLANE_BYTES, type SkyWorkspace } from './workspace.js';

/** The phase is worked out at knots, and is a straight line between them. There are 10 million a second or more, where the sample rate allows. */
const FINE_STEP_FRAMES = 4;
const COARSE_FROM_HZ = 160e6;

/** One oscillator's error: an offset, a steady drift and phase noise. */
export class Oscillator {
  offsetHz: number;
  driftHzPerS: number;
  private cycles: number;
  private readonly sampleRateHz: number;
  private readonly step: number;
  private readonly knotsAt: number;
  private readonly random: Random;
  private readonly filter?: PhaseNoiseFilter;
  private readonly filterState: Float64Array;

  constructor(
    private readonly space: SkyWorkspace,
    scene: Scene,
    settings: OscillatorSettings,
    name: string,
  ) {
    this.offsetHz = settings.offsetHz ?? 0;
    this.driftHzPerS = settings.driftHzPerS ?? 0;
    this.sampleRateHz = scene.sampleRateHz;
    this.cycles = cyclesAt(this.offsetHz, scene.sampleRateHz, scene.firstIndex ?? 0);
    this.step = scene.sampleRateHz >= COARSE_FROM_HZ ? EVENT_GRID_FRAMES : FINE_STEP_FRAMES;
    this.knotsAt = space.layout.reserve((2 * FLOAT_BYTES * BLOCK_FRAMES) / this.step);
    this.random = new Random(scene.seed, `oscillator ${name}`);
    const noise = settings.phaseNoise ?? scene.phaseNoise;
    if (noise !== undefined) this.filter = phaseNoiseFilter(noise, scene.sampleRateHz / this.step);
    this.filterState = new Float64Array(this.filter?.poles.length ?? 0);
  }

  /** Works out the phase over the next `frames`. */
  advance(frames: number): void {
    const { space, step, filter, filterState } = this;
    const { floats } = space;
    const knots = frames / step;
    const stepS = step / this.sampleRateHz;
    const white = filter ? space.gaussian(this.random, knots) / FLOAT_BYTES : 0;
    let { cycles } = this;
    for (let knot = 0, at = this.knotsAt / FLOAT_BYTES; knot < knots; knot++, at += 2) {
      let noiseCycles = 0;
      if (filter) {
        noiseCycles = filter.gain * floats[white + knot];
        for (let n = 0; n < filterState.length; n++) {
          const filtered = noiseCycles + filterState[n];
          filterState[n] = filter.poles[n] * filtered - filter.zeros[n] * noiseCycles;
          noiseCycles = filtered;
        }
      }
      const stepCycles = (this.offsetHz + this.driftHzPerS * (knot + 0.5) * stepS) * stepS + noiseCycles;
      floats[at] = fraction(cycles);
      floats[at + 1] = stepCycles / step;
      cycles += stepCycles;
    }
    this.cycles = fraction(cycles);
    this.offsetHz += this.driftHzPerS * knots * stepS;
  }

  /** Runs on through `frames` that are never sampled. */
  skip(frames: number): void {
    const skippedS = frames / this.sampleRateHz;
    this.cycles = fraction(this.cycles + (this.offsetHz + (this.driftHzPerS * skippedS) / 2) * skippedS);
    this.offsetHz += this.driftHzPerS * skippedS;
  }

  /** Rotates a block by the phase that `advance` worked out. */
  apply(signalAt: number, frames: number): void {
    this.space.kernels.oscillate(signalAt, PLANE_BYTES, frames, this.knotsAt, this.step);
  }
}
