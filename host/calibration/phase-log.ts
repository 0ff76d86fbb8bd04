// Keeps each channel's pilot phase against time, reading by reading, for the thesis's straight-line fit.
import type { Context } from '../engine/plan/context.js';
import { laneIndex, LANES, POINT_FLOATS } from '../dsp/kernels.js';
import { wrapRad } from '../dsp/statistics.js';
import type { Lock } from '../engine/reference/pilot/lock.js';
import type { Readings } from '../engine/reference/pilot/readings.js';
import type { PilotTrack } from '../engine/reference/pilot/tracker.js';
import { PhasorLane } from '../engine/reference/phasor-lane.js';

/** The count of whole cycles is trusted across a gap of this many readings, and no longer. */
const LONGEST_GAP = 64;

/** A phase at every reading, or NaN. Whole cycles are known only between readings of the same stretch. */
export interface PhaseRun {
  phasesRad: number[];
  stretches: number[];
}

export interface ChannelLog extends PhaseRun {
  lock: Lock;
  /** The phases are what is left after a steady turn at this frequency. */
  baseHz: number;
  last?: { index: number; phaseRad: number };
}

export class PhaseLog {
  readonly channels: (ChannelLog | undefined)[] = [];
  /** Readings a second. */
  rateHz = 0;
  /** The channel that had to find the pilot again, and when. Nothing is logged from there on. */
  interruption: { channel: number; timeS: number } | undefined;
  private stretch = 0;

  /** Returns the track as it was. */
  add(track: PilotTrack, context: Context, readings: Readings): PilotTrack {
    const { plan } = context;
    this.rateHz = readings.rateHz;
    const channel = track.channels.findIndex(
      ({ lock }, n) => this.channels[n] && this.channels[n].lock !== lock,
    );
    const timeS = (readings.first + plan.readingMargin + plan.knotMargin) / readings.rateHz;
    if (channel >= 0) this.interruption ??= { channel, timeS };
    if (!this.interruption) track.channels.forEach((_, n) => this.addChannel(track, n, context, readings));
    return track;
  }

  private addChannel(track: PilotTrack, channel: number, context: Context, readings: Readings): void {
    const { plan, map, space } = context;
    const { lock, hz, spans, amplitude } = track.channels[channel];
    if (!lock) return;
    const log = (this.channels[channel] ??= { lock, baseHz: hz, phasesRad: [], stretches: [] });
    const lane = new PhasorLane(context, track.phasors, channel);
    const flat = laneIndex(map.pilot.flat, channel) + plan.readingMargin * POINT_FLOATS;
    const breaks = readings.breaks();
    const radPerHz = (2 * Math.PI) / readings.rateHz;
    for (let knot = plan.knotMargin; knot < plan.knotMargin + plan.jobFrames / plan.knotFrames; knot++) {
      const index = readings.first + plan.readingMargin + knot;
      if (breaks.includes(plan.readingMargin + knot)) log.last = undefined;
      if (
        !readings.exists(channel, plan.readingMargin + knot) ||
        spans.some((span) => knot >= span.start && knot < span.end)
      )
        continue;
      const { last } = log;
      const joined = last !== undefined && index - last.index <= LONGEST_GAP;
      const localRad = lane.phaseRad(knot);
      const wrappedRad = localRad + radPerHz * (hz * knot - log.baseHz * index);
      const expectedRad = joined ? last.phaseRad + radPerHz * (hz - log.baseHz) * (index - last.index) : 0;
      const phaseRad = expectedRad + wrapRad(wrappedRad - expectedRad);
      // The smoothed phase gives the whole cycles. Adding the reading's own error against it undoes the smoothing.
      const [re, im] = [
        space.floats[flat + knot * POINT_FLOATS],
        space.floats[flat + knot * POINT_FLOATS + LANES],
      ];
      const errorRad = (im * Math.cos(localRad) - re * Math.sin(localRad)) / (amplitude || lock.amplitude);
      while (log.phasesRad.length < index) log.stretches[log.phasesRad.push(NaN) - 1] = 0;
      log.phasesRad.push(phaseRad + errorRad);
      log.stretches.push(joined ? log.stretches[last.index] : ++this.stretch);
      log.last = { index, phaseRad };
    }
  }
}

/** One run less another, where both have a phase. */
export function differenceOf(run: PhaseRun, other: PhaseRun): PhaseRun {
  // Stretch numbers only grow, so the sum changes whenever either does.
  return {
    phasesRad: run.phasesRad.map((rad, index) => rad - (other.phasesRad[index] ?? NaN)),
    stretches: run.stretches.map((stretch, index) => stretch + (other.stretches[index] ?? 0)),
  };
}
