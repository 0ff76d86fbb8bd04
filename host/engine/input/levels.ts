// Each channel's level, DC offset and clipping, from a few thousand frames of every job.
import { LnbeamError, type Warn } from '../../base/errors.js';
import type { Context } from '../plan/context.js';
import type { FrameRing } from './ring.js';
import { LANES, WORD_BYTES } from '../../dsp/kernels.js';
import type { Dc } from './lane-filter.js';
import { CHUNK_FRAMES } from '../plan/memory-map.js';
import { Unpacker } from './unpacker.js';

/** The first job gives the level to 0.02 dB; later ones cost under 1% of a job. */
const FRAMES_PER_JOB = { first: 65536, later: 2048 };
/** The averages span about this many measured frames. */
const MEMORY_FRAMES = 131072;
/** A mean is taken for DC when it is this many standard errors from zero. Removing a mere estimate would add a spur. */
const DC_SIGNIFICANCE = 5;
/** Gaussian noise clips this often when full scale is 3.1 times its rms, where distortion is about 35 dB down. */
const CLIPPED_WARNING = 0.002;
/** Uniformly random numbers have a third of full-scale power, and almost never clip. */
const RANDOM_POWER = { least: 0.3, most: 0.37, clipped: 0.02 };
/** This many frames give a level to about 0.2 dB, so one that is this factor (2 dB) from the average has really moved. */
const STEP = { leastFrames: 512, factor: 1.6 };
const NO_DC: Dc = { i: 0, q: 0 };

interface Sums extends Dc {
  power: number;
  clipped: number;
}

export const notANumber = (channel: number): LnbeamError =>
  new LnbeamError(
    `channel ${channel} holds a sample that is NaN, infinite or absurdly large. ` +
      'The capture is damaged, or its datatype or byte order is wrong: check --datatype.',
  );

export class Levels {
  readonly unpacker: Unpacker;
  /** Whether any channel has ever varied. */
  alive = false;
  /** Channels whose 0 Hz holds the pilot, and is not removed. */
  readonly keepingDc = new Set<number>();
  private frames = 0;
  private readonly sums: Sums[];
  /** Each channel's power in the last stretch that was measured. */
  private readonly latestPowers: number[] = [];
  private readonly warned = new Set<number>();

  constructor(
    private readonly context: Context,
    private readonly ring: FrameRing,
    private readonly warn: Warn,
  ) {
    this.unpacker = new Unpacker(context, 'floats').writeRecipes();
    this.sums = context.plan.slips.map(() => ({ i: 0, q: 0, power: 0, clipped: 0 }));
  }

  measure(jobStart: number): void {
    let wanted = this.frames === 0 ? FRAMES_PER_JOB.first : FRAMES_PER_JOB.later;
    for (const { start, end } of this.ring.wholeRuns(jobStart, jobStart + this.context.plan.jobFrames)) {
      for (let at = start; at < end && wanted > 0; at += CHUNK_FRAMES) {
        const frames = Math.min(CHUNK_FRAMES, end - at);
        this.add(at, frames);
        wanted -= frames;
      }
    }
    if (this.frames === 0) return;
    for (let channel = 0; channel < this.sums.length; channel++) {
      this.alive ||= !this.isConstant(channel);
      if (!this.warned.has(channel)) this.warnOfLevel(channel);
    }
  }

  get measured(): boolean {
    return this.frames > 0;
  }

  /** Against full scale, DC included. */
  power(channel: number): number {
    return this.sums[channel].power / this.frames;
  }

  /** The same, but it follows a step at once, as when an LNB loses its supply. The average takes hundreds of jobs. */
  presentPower(channel: number): number {
    const [average, latest = average] = [this.power(channel), this.latestPowers[channel]];
    const stepped = latest > STEP.factor * average || latest < average / STEP.factor;
    return stepped && latest > 0 ? latest : average;
  }

  clippedFraction(channel: number): number {
    return this.frames ? this.sums[channel].clipped / this.frames : 0;
  }

  mean(channel: number): Dc {
    return { i: this.sums[channel].i / this.frames, q: this.sums[channel].q / this.frames };
  }

  dc(channel: number): Dc {
    if (this.keepingDc.has(channel)) return NO_DC;
    const { i, q } = this.mean(channel);
    const power = i * i + q * q;
    return power * this.frames > DC_SIGNIFICANCE ** 2 * (this.power(channel) - power) ? { i, q } : NO_DC;
  }

  /** True when the channel holds one value, such as zero, to the precision of the sums. */
  isConstant(channel: number): boolean {
    const { i, q } = this.mean(channel);
    return i * i + q * q >= (1 - 1e-5) * this.power(channel);
  }

  private add(frame: number, frames: number): void {
    const { plan, map, space, own } = this.context;
    const { complex, kind, componentBytes } = plan.datatype;
    const { fullScale } = this.unpacker;
    const clipLevel = kind === 'float' ? Infinity : fullScale * (1 - 2 ** (1 - 8 * componentBytes));
    const kept = Math.min(1, (MEMORY_FRAMES - frames) / this.frames);
    this.frames = kept * this.frames + frames;
    for (let group = 0; group < plan.groups; group++) {
      this.unpacker.unpack(group, this.ring.position(frame), frames, own.unpacked);
      space.kernels.measureLevels(own.unpacked, frames, complex, clipLevel, map.totals);
      for (let lane = 0; lane < Math.min(LANES, plan.channels - group * LANES); lane++) {
        const sums = this.sums[group * LANES + lane];
        const at = map.totals / WORD_BYTES + lane;
        sums.i = kept * sums.i + space.floats[at] / fullScale;
        sums.q = kept * sums.q + space.floats[at + LANES] / fullScale;
        const energy = space.floats[at + 2 * LANES] / fullScale ** 2;
        sums.power = kept * sums.power + energy;
        if (frames >= STEP.leastFrames) this.latestPowers[group * LANES + lane] = energy / frames;
        sums.clipped = kept * sums.clipped + space.floats[at + 3 * LANES];
      }
    }
    if (this.unpacker.badChannel !== undefined) throw notANumber(this.unpacker.badChannel);
  }

  private warnOfLevel(channel: number): void {
    const { complex, kind, name } = this.context.plan.datatype;
    const parts = complex ? 2 : 1;
    const power = this.power(channel) / parts;
    const clipped = this.clippedFraction(channel);
    if (
      kind !== 'float' &&
      power > RANDOM_POWER.least &&
      power < RANDOM_POWER.most &&
      clipped < parts * RANDOM_POWER.clipped
    ) {
      this.warn(
        `channel ${channel} is as loud as random bytes would be. Check that the datatype is really ${name}.`,
      );
    } else if (clipped > CLIPPED_WARNING) {
      this.warn(
        `channel ${channel} is clipping: ${(100 * clipped).toFixed(1)}% of its samples are at full scale. ` +
          `Lower its gain, or check that the datatype is really ${name}.`,
      );
    } else {
      return;
    }
    this.warned.add(channel);
  }
}
