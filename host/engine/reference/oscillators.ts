// The phase reference's track of each job, and the weight that each channel then has in the sum.
import { powerToDb } from '../../base/units.js';
import { LANES } from '../../dsp/kernels.js';
import { median } from '../../dsp/statistics.js';
import type { ChannelStatus } from '../types.js';
import type { PhaseReference, ReferenceInputs, Track } from './reference.js';

/** Summing with equal weights costs little until a channel is this much noisier than most, or most than the best. */
const NOISY = 10 ** -0.4;
/** A weight is changed only by this factor or more, since every beam's table must then be written again. */
const GAIN_STEP = 10 ** 0.1;

export class Oscillators {
  /** Channels that the calibration has nothing for. */
  readonly excluded: boolean[];
  /** Channels that are out of the sum because they do not add. */
  incoherent: readonly boolean[] = [];
  /** See `WeightContext`. A new array whenever it changes. */
  channelGains: readonly number[] = [];
  /** The same, but for channels that are left out as incoherent: those are still rotated, so as to be measured. */
  rotationGains: readonly number[] = [];
  private bestStandsOut = false;
  private readonly turnedDown = new Set<number>();

  constructor(
    private readonly inputs: ReferenceInputs,
    readonly reference: PhaseReference,
  ) {
    const { plan, map, space } = inputs.context;
    const { calibration } = inputs.array;
    const needed = calibration && (calibration.wideband || !reference.follows);
    this.excluded = plan.slips.map((_, channel) => !!needed && !calibration.channels[channel].locked);
    for (let lane = 0; lane < LANES; lane++) space.fillTone(map.ones, lane, plan.knots, 1, 0, 0);
  }

  follow(jobStart: number, incoherent: readonly boolean[]): Track {
    const { context, levels } = this.inputs;
    levels.measure(jobStart);
    const track = this.reference.follow(jobStart);
    track.channels.forEach((own, channel) => {
      if (this.excluded[channel]) own.spans = [{ kind: 'out', start: 0, end: context.plan.knots }];
    });
    this.rotationGains = this.weigh(track);
    // A channel that does not add to the others is still better than none.
    const others = this.rotationGains.some((gain, channel) => gain > 0 && !incoherent[channel]);
    this.incoherent = incoherent.map((out) => out && others);
    const gains = this.rotationGains.map((gain, channel) => (this.incoherent[channel] ? 0 : gain));
    if (gains.some((gain, channel) => gain !== this.channelGains[channel])) this.channelGains = gains;
    return track;
  }

  /** The measured part of a channel's status. */
  status(channel: number): Omit<ChannelStatus, 'state' | 'inSumFraction' | 'coherence' | 'lowestCoherence'> {
    const { levels } = this.inputs;
    return {
      ...this.reference.channelStatus(channel, this.rotationGains),
      levelDbfs: levels.power(channel) > 0 ? powerToDb(levels.presentPower(channel)) : null,
      clippedFraction: levels.clippedFraction(channel),
    };
  }

  /** Leaves out what is not locked anywhere in the job, and turns down what is noisy, as maximal-ratio combining does. */
  private weigh(track: Track): number[] {
    const { context, array, warn } = this.inputs;
    const snrs = track.channels.map(({ snr }) => snr ?? NaN);
    const locked = track.channels.map(
      ({ spans }) =>
        !spans.some((span) => span.kind === 'out' && span.end - span.start === context.plan.knots),
    );
    const known = snrs.filter((snr, channel) => locked[channel] && snr > 0);
    const [typical, best] = [median(known), Math.max(...known)];
    this.bestStandsOut = typical / best < (this.bestStandsOut ? NOISY * GAIN_STEP : NOISY);
    const standard = this.bestStandsOut ? best : typical;
    return snrs.map((snr, channel) => {
      const [last, ratio] = [this.rotationGains[channel] || 1, snr / standard];
      if (!locked[channel]) return 0;
      if (array.weighting === 'equal' || !(ratio < (last < 1 ? NOISY * GAIN_STEP : NOISY))) return 1;
      if (!this.turnedDown.has(channel)) {
        const other = this.bestStandsOut ? `channel ${snrs.indexOf(best)}` : 'the rest';
        warn(
          `channel ${channel} is ${(-powerToDb(ratio)).toFixed(1)} dB noisier than ${other}, and is turned down in the sum. Check its horn, LNB and cable.`,
        );
        this.turnedDown.add(channel);
      }
      return Math.max(ratio / last, last / ratio) < GAIN_STEP ? last : ratio;
    });
  }
}
