// The pilot tone as the phase reference.
import { advancesS } from '../../../array/geometry.js';
import { formatHz, powerToDb } from '../../../base/units.js';
import { wrapRad } from '../../../dsp/statistics.js';
import { notANumber } from '../../input/levels.js';
import { NoPilotError } from '../../no-signal.js';
import type { PhaseFrame, PhaseReference, ReferenceInputs } from '../reference.js';
import { toneDelayS } from '../tone-delay.js';
import { Acquirer } from './acquirer.js';
import { snrOf } from './lock.js';
import { READING_BANDWIDTH, Readings } from './readings.js';
import { Tracker, type PilotTrack } from './tracker.js';
import { PhasorLane } from '../phasor-lane.js';

/** A pilot needs a few readings, and a spectrum with a floor around it. */
const MIN_READINGS = 8;

export class PilotReference implements PhaseReference {
  readonly follows = 'pilot';
  frame: PhaseFrame | undefined;
  protected readonly readings: Readings;
  private readonly tracker: Tracker;
  private track: PilotTrack | undefined;
  private found = false;

  /** `amend` sees each job's measured track, and may replace it. */
  constructor(
    protected readonly inputs: ReferenceInputs,
    private readonly amend: (track: PilotTrack, readings: Readings) => PilotTrack = (track) => track,
  ) {
    const { context, array, ring, levels } = inputs;
    this.readings = new Readings(context, ring, levels);
    const acquirer = new Acquirer(inputs, this.readings);
    this.tracker = new Tracker(context, array.reference, this.readings, acquirer);
  }

  forget(): void {
    this.tracker.forget();
    this.frame = undefined;
  }

  follow(jobStart: number): PilotTrack {
    const measured = this.tracker.follow(jobStart);
    const { badChannel } = this.readings.filter.unpacker;
    if (badChannel !== undefined) throw notANumber(badChannel);
    const track = (this.track = this.amend(measured, this.readings));
    if (!track.channels.some((channel) => channel.lock)) return track;
    this.found = true;
    const { array } = this.inputs;
    const thesis = array.delayRule === 'thesis';
    if (!this.frame || (thesis && this.readings.breaks().length > 0)) {
      const radPerS = 2 * Math.PI * (array.frequencyHz + track.standardHz);
      const phasesRad = advancesS(array.positionsM, array.source).map((advanceS) => radPerS * advanceS);
      this.frame = { hz: track.standardHz, phasesRad, delaysS: thesis ? this.toneDelaysS(track) : undefined };
    }
    return track;
  }

  orderReadings: PhaseReference['orderReadings'] = (jobStart) => this.readings.order(jobStart);

  status: PhaseReference['status'] = () => {
    const { pilotHz } = this.tracker.acquirer;
    return {
      pilotHz: pilotHz === undefined ? null : this.inputs.array.frequencyHz + pilotHz,
      trackingBandwidthHz: this.found ? this.tracker.bandwidthHz : null,
    };
  };

  repeatSettings: PhaseReference['repeatSettings'] = () => ({ pilot: this.status().pilotHz ?? 'none' });

  channelStatus: PhaseReference['channelStatus'] = (channel, channelGains) => {
    const [own, reference] = [channel, this.inputs.array.reference].map((index) =>
      channelGains[index] > 0 ? this.track?.channels[index].lock : undefined,
    );
    const together = own?.lastPhase && own.lastPhase.index === reference?.lastPhase?.index;
    return {
      frequencyErrorHz: own ? own.hz - this.track!.standardHz : null,
      frequencyOffsetHz: own && reference ? own.hz - reference.hz : null,
      phaseRad: together ? wrapRad(own.lastPhase!.phaseRad - reference.lastPhase!.phaseRad) : null,
      cn0DbHz: own ? powerToDb(snrOf(own) * READING_BANDWIDTH * this.readings.rateHz) : null,
    };
  };

  failure(frames: number): NoPilotError | undefined {
    if (this.found) return undefined;
    const { array, context } = this.inputs;
    const needed = MIN_READINGS * context.plan.knotFrames;
    if (frames < needed) {
      return new NoPilotError(
        `The capture is too short to find a pilot in: it has ${frames} samples, and needs ${needed}.`,
      );
    }
    const { skyHz, searchHz } = array.pilot!;
    const where = skyHz === undefined ? '' : ` within ${formatHz(searchHz)} of ${formatHz(skyHz)}`;
    return new NoPilotError(
      [
        `No pilot was found in ${((1000 * frames) / array.sampleRateHz).toPrecision(3)} ms of samples: there is no steady tone${where}.`,
        this.tracker.acquirer.advice,
        `Check that the pilot is on, and that --datatype (${array.datatype.name}), --channels (${array.channels}), --rate and --frequency are right. With no pilot transmitter, --pilot sky phases the array on the satellites. Receivers on one clock take --pilot none.`,
      ]
        .filter(Boolean)
        .join(' '),
    );
  }

  /** The thesis's Δt for each channel, at the start of the latest capture. */
  private toneDelaysS(track: PilotTrack): number[] {
    const { context } = this.inputs;
    const { plan } = context;
    const starts = this.readings
      .breaks()
      .map((index) => Math.min(index - plan.readingMargin, plan.knots - 1));
    const knot = Math.max(plan.knotMargin, ...starts);
    const phasesRad = track.channels.map(
      ({ hz }, channel) =>
        new PhasorLane(context, track.phasors, channel).phaseRad(knot) +
        (2 * Math.PI * hz * knot) / this.readings.rateHz,
    );
    const referenceRad = phasesRad[this.inputs.array.reference];
    return track.channels.map(({ hz }, channel) => toneDelayS(phasesRad[channel] - referenceRad, hz));
  }
}
