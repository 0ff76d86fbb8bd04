// When the channels that are not locked are sought, and how hard.
import type { ReferenceInputs } from '../reference.js';
import { SEARCH } from '../limits.js';

/** One search in this many is thorough. */
const THOROUGH_EVERY = 64;
/** A channel whose power has risen by this factor since the last thorough search may have been switched on. */
const POWER_STEP = 1.5;

export class SearchSchedule {
  /** Searches since every channel was last locked. */
  private count = 0;
  private nextS = 0;
  private powers: number[] = [];

  constructor(private readonly inputs: ReferenceInputs) {}

  /** The channels to seek now, if any. */
  due(locked: readonly number[], timeS: number): { missing: number[]; thorough: boolean } | undefined {
    const { context, levels } = this.inputs;
    const missing = [...context.plan.slips.keys()].filter(
      (i) => !locked.includes(i) && levels.measured && !levels.isConstant(i),
    );
    if (missing.length === 0) this.count = 0;
    if (missing.length === 0 || missing.length + locked.length < 2) return undefined;
    if (this.count >= SEARCH.eagerJobs && timeS < this.nextS) return undefined;
    for (const i of missing) this.powers[i] = Math.min(this.powers[i] ?? 0, levels.power(i));
    const switchedOn = missing.some((i) => levels.power(i) > POWER_STEP * this.powers[i]);
    return { missing, thorough: switchedOn || this.count % THOROUGH_EVERY === 0 };
  }

  /** Says that a search has been made. */
  note(timeS: number, thorough: boolean): void {
    const { context, levels } = this.inputs;
    if (thorough) this.powers = context.plan.slips.map((_, i) => levels.power(i));
    this.count++;
    this.nextS = timeS + SEARCH.intervalS;
  }

  /** When the sky is back in some channels, it is about to be found in the rest. */
  hurry(): void {
    this.count = 0;
  }
}
