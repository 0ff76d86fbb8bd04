// What has been learnt of the array from the sky, and must stay the same from one model to the next: its cables, its
// gains, and which way it points.
import { advancesS } from '../../../array/geometry.js';
import { formatHz, type Band } from '../../../base/units.js';
import type { Vector } from '../../../dsp/hermitian.js';
import { filterGain } from '../../plan/band-plan.js';
import type { PhaseFrame } from '../reference.js';
import { alignSameSky, alignSharedSources } from './align.js';
import { anchorPhasors, joiningPhasors } from './anchor.js';
import { isSettled, type Cables } from './cables.js';
import type { SkyContext } from './context.js';
import { Gains } from './gains.js';
import { phasesOf, phasorsOf } from './matrices.js';
import { stretchPower, turnModel, type SkyModel } from './model.js';
import { MAX_CABLE_S } from './plan.js';
import { rowPlaces } from './redundancy.js';

/** A sky that comes back less like the earlier one than this has other sources in it. */
const SAME_SKY = 0.9;
/** The least uncertainty of a stored delay. That of the reference is stored as 0. */
const STORED_DELAY_S = 1e-10;
/** A carrier covers the anchor's frequency if it comes this close, which allows for the LNBs' mean error. */
const ANCHOR_BINS = 1.5;

/** All that a later pass over the same source needs to give the same angles and frequencies. Plain data. */
export interface SkyLock {
  /** The band that was listened to. */
  band: Band;
  /** The model that was anchored, then the latest if that is another. */
  models: SkyModel[];
  cables: Cables;
  errorsHz: number[];
  anchored: boolean;
}

/** How the phases got from the last model to a new one. */
export type Continuity = 'followed' | 'doubtful' | 'lost';

export class Knowledge {
  models: SkyModel[] = [];
  cables: Cables;
  frame: PhaseFrame | undefined;
  /** Whether angles are true, and not just relative to the strongest source. */
  anchored: boolean;
  readonly gains: Gains;
  private readonly places: number[] | undefined;
  private readonly filterGains: number[];

  constructor(
    private readonly inputs: SkyContext,
    lock: SkyLock | undefined,
  ) {
    const { array, context, sky } = inputs;
    const advances = advancesS(array.positionsM, array.source);
    const stored = (channel: number): boolean =>
      !!array.calibration?.wideband && array.calibration.channels[channel].locked;
    this.cables = lock?.cables ?? {
      delaysS: advances.map((advanceS, i) => this.storedDelayS(i) - (stored(i) ? advanceS : 0)),
      variancesS2: advances.map(
        (_, i) =>
          (stored(i)
            ? Math.max(STORED_DELAY_S, array.calibration!.channels[i].delayUncertaintyS ?? 0)
            : MAX_CABLE_S) ** 2,
      ),
    };
    this.models = lock?.models ?? [];
    this.anchored = lock?.anchored ?? array.sky!.anchorDeg !== undefined;
    this.places = rowPlaces(array.positionsM);
    this.gains = new Gains(array.channels, this.places);
    this.filterGains = sky.offsetsHz.map((hz) => filterGain(sky.taps, hz / context.plan.sampleRateHz) ** 2);
  }

  isMeasured(channel: number): boolean {
    return isSettled(this.cables, channel, this.inputs.sky.widthHz);
  }

  /** Each cable's delay against the reference's, with the anchor's path across the array taken out. */
  cableDelaysS(): number[] {
    const { array, context } = this.inputs;
    const { slips, sampleRateHz } = context.plan;
    const advances = advancesS(array.positionsM, array.source);
    const delaysS = this.cables.delaysS.map((delayS, i) => delayS + advances[i] + slips[i] / sampleRateHz);
    return delaysS.map((delayS) => delayS - delaysS[array.reference]);
  }

  /**
   * Takes in a new model, whose phases are arbitrary. `followed` are the channels that were locked up to its start.
   * Returns it in the array's phases, and how far each oscillator's phase must move for that.
   */
  adopt(
    learnt: SkyModel,
    cables: Cables,
    followed: readonly number[],
    continuity: Continuity,
  ): { model: SkyModel; shiftsRad: number[] } {
    const moved = cables.delaysS.some(
      (delayS, i) => delayS !== this.cables.delaysS[i] && followed.includes(i),
    );
    let aligned = this.align(learnt, followed, moved && continuity === 'followed' ? 'doubtful' : continuity);
    if (!aligned) {
      if (this.models.length > 0) this.loseAnchor();
      aligned = {
        phasors: anchorPhasors(learnt, this.anchorPowers(learnt), this.places),
        settled: learnt.members,
      };
      this.models = [];
    }
    let shiftsRad = phasesOf(aligned.phasors);
    if (aligned.settled.length < learnt.members.length) {
      const joining = phasesOf(
        joiningPhasors(turnModel(learnt, aligned.phasors), aligned.settled, this.places),
      );
      shiftsRad = shiftsRad.map((rad, i) => rad + joining[i]);
    }
    const model = turnModel(learnt, phasorsOf(shiftsRad));
    this.models = [...this.models.slice(0, 1), model];
    const changed = cables.delaysS.some((delayS, i) => delayS !== this.cables.delaysS[i]);
    this.cables = cables;
    if (changed || !this.frame) this.frame = this.makeFrame();
    this.gains.measure(model, this.inputs.array.reference, this.inputs.sky.binHz);
    return { model, shiftsRad };
  }

  private storedDelayS(channel: number): number {
    const { slips, sampleRateHz } = this.inputs.context.plan;
    return this.inputs.array.delaysS[channel] - slips[channel] / sampleRateHz;
  }

  private align(
    model: SkyModel,
    followed: readonly number[],
    continuity: Continuity,
  ): { phasors: Vector; settled: readonly number[] } | undefined {
    const settled = model.members.filter((i) => followed.includes(i));
    const asTheyAre = phasorsOf(this.gains.scales.map(() => 0));
    const continuous = continuity !== 'lost' && settled.length > 1;
    const shared = continuous ? alignSharedSources(model, this.models, settled, asTheyAre) : undefined;
    if (continuous && (shared || continuity === 'followed')) return { phasors: shared ?? asTheyAre, settled };
    const [best] = this.models
      .flatMap((earlier) => {
        const channels = model.members.filter((i) => earlier.members.includes(i));
        const match = alignSameSky(model, earlier, channels);
        return match && match.likeness > SAME_SKY ? [{ ...match, channels }] : [];
      })
      .sort((a, b) => b.likeness - a.likeness);
    if (!best) return continuous ? { phasors: asTheyAre, settled } : undefined;
    const phasors = alignSharedSources(model, this.models, best.channels, best.phasors) ?? best.phasors;
    return { phasors, settled: best.channels };
  }

  private loseAnchor(): void {
    const { array, warn } = this.inputs;
    // An anchor that is named by its frequency can be found again.
    if (array.sky!.anchorHz !== undefined) return void (this.anchored = array.sky!.anchorDeg !== undefined);
    warn(
      'The sky came back with other sources in it, so the angles may have moved: they are now relative to the strongest source. ' +
        'Name the anchor by its frequency, with --anchor-frequency, to have it found again.',
    );
    this.anchored = false;
  }

  /** Each stretch's power, or 0 for those in which the anchor is not sought. */
  private anchorPowers(model: SkyModel): number[] {
    const { array, sky, warn } = this.inputs;
    const { anchorHz } = array.sky!;
    const powers = model.stretches.map((stretch) => stretchPower(model, stretch, this.filterGains));
    const within = ({ lowHz, highHz }: Band): number[] =>
      model.stretches.map(({ first, end }, n) => {
        const inside = sky.offsetsHz
          .slice(first, end)
          .map((hz) => array.frequencyHz + sky.centreHz + hz)
          .filter((hz) => hz >= lowHz && hz <= highHz);
        return (powers[n] * inside.length) / (end - first);
      });
    if (anchorHz !== undefined) {
      const named = within({
        lowHz: anchorHz - ANCHOR_BINS * sky.binHz,
        highHz: anchorHz + ANCHOR_BINS * sky.binHz,
      });
      if (named.some(Boolean)) return named;
      warn(
        `No carrier covers the anchor's frequency, ${formatHz(anchorHz)}, so angles are relative to the strongest source. Check --anchor-frequency.`,
      );
      this.anchored = false;
    }
    const kept = within(array.band);
    return kept.some(Boolean) ? kept : powers;
  }

  private makeFrame(): PhaseFrame {
    const { array, sky } = this.inputs;
    const radPerS = 2 * Math.PI * (array.frequencyHz + sky.centreHz);
    return {
      hz: sky.centreHz,
      phasesRad: advancesS(array.positionsM, array.source).map((advanceS) => radPerS * advanceS),
      delaysS: this.cableDelaysS().map((delayS, i) => delayS - array.delaysS[i]),
    };
  }
}
