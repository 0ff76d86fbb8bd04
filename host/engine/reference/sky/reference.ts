// The sky as the phase reference: the array is phased on whatever its channels hear in common.
import { powerToDb } from '../../../base/units.js';
import { wrapRad } from '../../../dsp/statistics.js';
import { NoPilotError } from '../../no-signal.js';
import type { PhaseFrame, PhaseReference, ReadingOrder, ReferenceInputs, Track } from '../reference.js';
import type { SkyContext } from './context.js';
import { bindPhasing } from './kernels.js';
import { SkyReadings } from './readings.js';
import { SkyTracker } from './tracker.js';

export class SkyReference implements PhaseReference {
  readonly follows = 'sky';
  tracker: SkyTracker;
  private readonly inputs: SkyContext;
  private readonly readings: SkyReadings;
  /** The last knot of the latest job. */
  private lastKnot = 0;
  private found = false;

  constructor(inputs: ReferenceInputs) {
    const { plan, map, space } = inputs.context;
    this.inputs = { ...inputs, sky: plan.sky!, map: map.sky!, kernels: bindPhasing(space.memory) };
    this.readings = new SkyReadings(this.inputs);
    this.tracker = new SkyTracker(this.inputs, this.readings, inputs.array.sky!.lock);
  }

  get frame(): PhaseFrame | undefined {
    return this.tracker.knowledge.frame;
  }

  /** The receivers have been switched, to another band perhaps, so this may be another sky. */
  forget(): void {
    this.tracker = new SkyTracker(this.inputs, this.readings, undefined);
  }

  orderReadings(jobStart: number): ReadingOrder | undefined {
    const { tracker } = this;
    const { knotFrames, knotMargin } = this.inputs.context.plan;
    const end = tracker.horizonOf(jobStart / knotFrames - knotMargin);
    return tracker.loop.predictor && this.readings.order(jobStart, end, tracker.loop.stride);
  }

  follow(jobStart: number): Track {
    const { tracker, inputs } = this;
    const { knotFrames, knotMargin, jobFrames } = inputs.context.plan;
    const { loop, knowledge } = tracker;
    const first = jobStart / knotFrames - knotMargin;
    this.readings.moveTo(jobStart);
    tracker.follow(first);
    const spans = loop.history.writePhasors(first, loop.next);
    this.lastKnot = (jobStart + jobFrames) / knotFrames;
    this.found ||= !!knowledge.frame;
    return {
      standardHz: 0,
      hasTone: false,
      phasors: inputs.map.phasors,
      channels: knowledge.gains.scales.map((scale, channel) => ({
        hz: loop.errorsHz[channel],
        scale,
        amplitude: 0,
        spans: spans[channel],
        snr: knowledge.gains.snrs[channel],
      })),
      breaks: tracker.jumps.map((knot) => knot * knotFrames),
    };
  }

  /** A channel's phase against the reference's, at the first sample of the latest job. */
  startPhaseRad(channel: number): number {
    const { jobFrames, knotFrames } = this.inputs.context.plan;
    return this.phaseRad(channel, this.lastKnot - jobFrames / knotFrames);
  }

  private phaseRad(channel: number, knot: number): number {
    const { history } = this.tracker.loop;
    const cyclesOf = (index: number): number => history.at('cycles', knot, index);
    return wrapRad(2 * Math.PI * (cyclesOf(channel) - cyclesOf(this.inputs.array.reference)));
  }

  status: PhaseReference['status'] = () => ({
    pilotHz: null,
    trackingBandwidthHz: this.found ? this.tracker.tuner.bandwidthHz : null,
    anglesRelative: !this.tracker.knowledge.anchored,
    frequenciesRelative: true,
  });

  repeatSettings: PhaseReference['repeatSettings'] = () => {
    const { models, cables, anchored } = this.tracker.knowledge;
    const { band } = this.inputs.array.sky!;
    return {
      pilot: 'sky',
      skyLock: { band, models, cables, anchored, errorsHz: [...this.tracker.loop.errorsHz] },
    };
  };

  channelStatus: PhaseReference['channelStatus'] = (channel, channelGains) => {
    const { loop, knowledge } = this.tracker;
    const { reference } = this.inputs.array;
    const [own, both] = [channelGains[channel] > 0, channelGains[channel] > 0 && channelGains[reference] > 0];
    return {
      frequencyErrorHz: own ? loop.errorsHz[channel] : null,
      frequencyOffsetHz: both ? loop.errorsHz[channel] - loop.errorsHz[reference] : null,
      phaseRad: both ? this.phaseRad(channel, this.lastKnot) : null,
      cn0DbHz: own ? powerToDb(knowledge.gains.cn0sHz[channel]) : null,
    };
  };

  failure(frames: number): NoPilotError | undefined {
    if (this.found) return undefined;
    const { datatype, channels, sampleRateHz } = this.inputs.array;
    return new NoPilotError(
      `The channels hear nothing in common in ${((1000 * frames) / sampleRateHz).toPrecision(3)} ms of samples, so the sky cannot phase them. ` +
        `Check that the horns point at a satellite, and that --datatype (${datatype.name}), --channels (${channels}) and --band are right. ` +
        'Radios that do not share a sample clock take --clocks separate.',
    );
  }
}
