// Keeps a channel's clock model right, by measuring it against its partner's.
import type { Channel, ClockLink } from './channel.js';
import type { ClockModel } from './clock-model.js';
import { LagMeter, MAX_BLOCKS, type LagMeasurement } from './lag-meter.js';
import type { LagSearch } from './lag-search.js';
import type { Passband, PassbandRule } from './passband.js';
import type { ClockWorkspace } from './workspace.js';

/** The fewest blocks in a measurement. Clocks 200 ppm apart move by 1.6 samples in as many. */
export const MIN_BLOCKS = 8;
/** Noise alone gives a peak this many standard deviations high about once in 10⁴ measurements of 8 blocks. */
const MIN_SIGNIFICANCE = 6;
/** Under this share of its usual power, a peak may be the side lobe of one that has moved, so the lags round it are tried. */
const DOUBTFUL_SHARE = 0.5;
/** Under this share, most of the samples that were measured no longer match. */
const MIN_SHARE_OF_USUAL = 0.125;
/** A lag this many standard errors from its prediction is a slip, if it is also near a whole sample or more. */
const SLIP = { sigmas: 5, samples: 0.5 };
/**
 * A second's measurements together should give the lag to this many samples, which keeps the filter within 0.01
 * sample RMS. Weak signals and low rates get more blocks for it.
 */
const WANTED_ERROR_IN_1_S = 0.007;
const SNR_MEMORY = 16;
/** A new link is measured this many times, which gives its clock's error to about 0.03 ppm. */
const CONFIRMATIONS = 64;
/** A new link is given up when it has failed this many times more than it has passed. */
const MAX_EXCESS_FAILURES = 3;

/** A channel with the model and link to follow: its own, or those of a match that is being tried. */
export interface ClockTrack {
  channel: Channel;
  model: ClockModel;
  link: ClockLink;
}

type FollowResult = 'passed' | 'failed' | 'no-samples';

export class Follower {
  private readonly meter: LagMeter;
  private readonly blockFrames: number;

  constructor(
    space: ClockWorkspace,
    private readonly search: LagSearch,
    /** The time between two measurements of a channel. */
    private readonly hopS: number,
  ) {
    this.meter = new LagMeter(space);
    this.blockFrames = space.blockFrames;
  }

  /** Measures the blocks from `time` on, and updates the model and the link if the channels agree there. */
  async follow(
    { channel, model, link }: ClockTrack,
    time: number,
    blocks = link.blocks,
  ): Promise<FollowResult> {
    const { partner } = link;
    const frames = blocks * this.blockFrames;
    for (const [each, itsModel] of [
      [channel, model],
      [partner, partner.model],
    ] as const) {
      const { ring } = each.input;
      const end = each.frameAt(time + frames, itsModel);
      await ring.fill(end + 1);
      if (each.frameAt(time, itsModel) < ring.start || end > ring.end) return 'no-samples';
      this.meter.transform(each.spectra, itsModel, time, blocks);
    }
    const middle = time + frames / 2;
    const modelVariance = model.varianceAt(middle);
    const compare = (reach: number): LagMeasurement =>
      this.meter.compare(channel.spectra, partner.spectra, blocks, link.passband, reach);
    let found = compare(3 * Math.sqrt(modelVariance));
    if (found.snr < DOUBTFUL_SHARE * link.snr) found = compare(Infinity);
    const { lagError, variance, snr } = found;
    const slipLimit = Math.max(SLIP.samples, SLIP.sigmas * Math.sqrt(modelVariance + variance));
    const strong = found.significance > MIN_SIGNIFICANCE && snr > MIN_SHARE_OF_USUAL * link.snr;
    if (!(strong && variance > 0 && Math.abs(lagError) < slipLimit)) return 'failed';

    model.update(middle, lagError, variance, found.offsetError, frames);
    channel.spectra.time = NaN;
    link.snr += (snr - link.snr) / (link.snr > 0 ? SNR_MEMORY : 1);
    const wanted = (blocks * variance * this.hopS) / WANTED_ERROR_IN_1_S ** 2;
    link.blocks = Math.min(MAX_BLOCKS, MIN_BLOCKS * Math.ceil(wanted / MIN_BLOCKS));
    return 'passed';
  }

  /** The bins to correlate at `time`: by the channel's spectrum, or by its partner's if that alone shows the signal. */
  passband(
    channel: Channel,
    model: ClockModel,
    partner: Channel,
    rule: PassbandRule,
    time: number,
  ): Passband {
    const of = (each: Channel, itsModel: ClockModel, itsRule: PassbandRule): Passband | undefined => {
      const chosen = this.search.passband(
        each.input,
        each.frameAt(time, itsModel),
        itsRule,
        itsModel.offsetAt(time),
      );
      return chosen.binCount > 0 ? chosen : undefined;
    };
    return (
      of(channel, model, rule) ??
      of(partner, partner.model, rule) ??
      this.search.passband(channel.input, channel.frameAt(time, model), 'all', model.offsetAt(time))
    );
  }

  /**
   * Follows a new match onward from `time`, and backward too if the samples end. Returns how many of its
   * measurements passed, or 0 if it is false. The link is left with their mean SNR.
   */
  async confirm(track: ClockTrack, time: number): Promise<number> {
    const span = MIN_BLOCKS * this.blockFrames;
    let [passed, failed, total] = [0, 0, 0];
    for (const direction of [1, -1]) {
      for (
        let at = direction > 0 ? time : time - span;
        passed + failed < CONFIRMATIONS;
        at += direction * span
      ) {
        // Each measurement stands alone, so that one loud stretch does not fail the rest.
        track.link.snr = 0;
        const outcome = await this.follow(track, at, MIN_BLOCKS);
        // The past may be from before a slip, so a failure there says nothing against the match.
        if (outcome === 'no-samples' || (outcome === 'failed' && direction < 0)) break;
        if (outcome === 'passed') [passed, total] = [passed + 1, total + track.link.snr];
        else if (++failed > passed + MAX_EXCESS_FAILURES) return 0;
      }
    }
    track.link.snr = total / passed;
    return passed > failed ? passed : 0;
  }

  /** Follows the tracks together, from where each one's model stands to `time`, in steps of `stepFrames`. */
  async walk(tracks: readonly ClockTrack[], time: number, stepFrames: number): Promise<void> {
    const starts = tracks.map(({ model }) => model.time - time);
    for (let step = Math.floor(Math.max(...starts.map(Math.abs)) / stepFrames) - 1; step >= 0; step--) {
      for (const [n, track] of tracks.entries()) {
        if (Math.abs(starts[n]) < (step + 1) * stepFrames) continue;
        await this.follow(track, time + Math.sign(starts[n]) * step * stepFrames, MIN_BLOCKS);
      }
    }
  }
}
