import type { Address } from '../../base/wasm/layout.js';
import { laneIndex, LANES, POINT_FLOATS } from '../../dsp/kernels.js';
import type { Context } from '../plan/context.js';

/** One channel's phasors. A zero is one that was not found. */
export class PhasorLane {
  readonly knots: number;
  private readonly floats: Float32Array;
  private readonly first: number;

  /** `groups` holds the address of each group's phasors. */
  constructor({ plan, space }: Context, groups: readonly Address[], channel: number) {
    [this.knots, this.floats, this.first] = [plan.knots, space.floats, laneIndex(groups, channel)];
  }

  found(knot: number): boolean {
    const at = this.first + knot * POINT_FLOATS;
    return this.floats[at] !== 0 || this.floats[at + LANES] !== 0;
  }

  phaseRad(knot: number): number {
    const at = this.first + knot * POINT_FLOATS;
    return Math.atan2(this.floats[at + LANES], this.floats[at]);
  }

  /** With no phase, zeroes the knots. */
  fill(start: number, end: number, phaseRad?: number): void {
    const [re, im] = phaseRad === undefined ? [0, 0] : [Math.cos(phaseRad), Math.sin(phaseRad)];
    for (
      let at = this.first + start * POINT_FLOATS;
      at < this.first + end * POINT_FLOATS;
      at += POINT_FLOATS
    ) {
      this.floats[at] = re;
      this.floats[at + LANES] = im;
    }
  }
}
