// Writes a job's band filters and rotation tables, from what is known of the oscillators.
import type { Track } from '../reference/reference.js';
import type { Context } from '../plan/context.js';
import { filterResponse } from './correction.js';
import { groupOf, laneOf, LANES } from '../../dsp/kernels.js';
import type { ChannelFilter } from '../input/lane-filter.js';
import type { Levels } from '../input/levels.js';
import type { SlotMap } from '../plan/memory-map.js';
import { PhasorLane } from '../reference/phasor-lane.js';

/** Each filter follows its oscillator in steps of this share of the baseband rate, which keeps gains within 0.002 dB. */
const FILTER_STEP = 2 ** -14;
/** Frequencies are exact to 2⁻²⁰ Hz in the arithmetic of phase. */
const HZ_SCALE = 2 ** 20;

/** The fraction of a cycle that a tone has reached at a sample. It is exact however large the index is. */
export function cyclesAt(hz: number, sampleRateHz: number, index: bigint): number {
  const period = BigInt(Math.round(sampleRateHz * HZ_SCALE));
  return Number((BigInt(Math.round(hz * HZ_SCALE)) * index) % period) / Number(period);
}

export class Rotation {
  private readonly tunedHz: number[] = [];

  /** `levels` is given when DC is to be removed. */
  constructor(
    private readonly context: Context,
    private readonly filter: ChannelFilter,
    private readonly firstIndex: number,
    private readonly levels?: Levels,
  ) {}

  write(
    slot: SlotMap,
    jobStart: number,
    track: Track,
    channelGains: readonly number[],
    cancelPilot: boolean,
  ): void {
    const { plan, map, space } = this.context;
    const { centreHz, decimation } = plan.band;
    const knotS = plan.knotFrames / plan.sampleRateHz;
    const sampleS = decimation / plan.sampleRateHz;
    const span = plan.knotFrames / decimation;
    // After rotation the reference lies at exactly this frequency and phase.
    const standardHz = track.standardHz - centreHz;
    const firstKnot = BigInt(this.firstIndex) + BigInt(jobStart - plan.knotMargin * plan.knotFrames);
    const cycles = cyclesAt(standardHz, plan.sampleRateHz, firstKnot);
    const response = filterResponse(plan, standardHz);

    track.channels.forEach(({ hz, scale, amplitude, spans }, channel) => {
      const [group, lane] = [groupOf(channel), laneOf(channel)];
      const gain = scale * channelGains[channel];
      this.tune(channel, hz - standardHz);
      space.fillTone(
        slot.knots[group],
        lane,
        plan.knots,
        gain / this.filter.gain,
        cycles + (this.tunedHz[channel] * this.filter.phaseLagFrames) / plan.sampleRateHz,
        (standardHz - hz) * knotS,
      );
      space.fillTone(slot.turns[group], lane, span + 1, 1, 0, (standardHz - hz) * sampleS);
      if (!cancelPilot) return;
      const level = -gain * amplitude * response.gain;
      space.fillTone(
        slot.pilotKnots[group],
        lane,
        plan.knots,
        level,
        cycles + response.rad / (2 * Math.PI),
        standardHz * knotS,
      );
      const knots = new PhasorLane(this.context, slot.pilotKnots, channel);
      for (const { start, end } of spans) knots.fill(start, end);
    });
    for (let lane = 0; lane < LANES && cancelPilot; lane++)
      space.fillTone(slot.pilotTurns, lane, span + 1, 1, 0, standardHz * sampleS);
    slot.knots.forEach((knots, group) => {
      space.kernels.multiplyConjugate(knots, track.phasors[group], knots, plan.knots);
      space.kernels.copy(map.filters[group], slot.filters[group], this.filter.tableVectors);
    });
  }

  private tune(channel: number, hz: number): void {
    const { plan } = this.context;
    const stepHz = (FILTER_STEP * plan.sampleRateHz) / plan.band.decimation;
    if (!(Math.abs(hz - this.tunedHz[channel]) < stepHz))
      this.filter.tune(channel, (this.tunedHz[channel] = hz));
    if (this.levels?.measured) this.filter.removeDc(channel, this.levels.dc(channel));
  }
}
