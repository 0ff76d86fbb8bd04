// What the aligner says of each channel: its status, and a warning when it leaves the sum, rejoins or clips.
import { WORD_BYTES } from '../../dsp/kernels.js';
import { clipLevelOf } from '../datatype.js';
import type { ClockStatus } from '../stream.js';
import type { Channel } from './channel.js';
import type { AlignerContext } from './context.js';
import type { ClockWorkspace, Planar } from './workspace.js';

/** A flapping channel is reported this many times, and then at most once in this time. */
const WARNINGS = { eager: 6, intervalS: 10 };
/** Resampled floats no longer show clipping, so it is sought here: in this many frames, every so many hops. */
const CLIPPING = { frames: 4096, everyHops: 64, share: 0.002 };

interface WarningState {
  /** Whether the last warning said that the channel is out. */
  out: boolean;
  warnings: number;
  nextWarningS: number;
  clipped: boolean;
  /** The model that was last in the sum. */
  model?: Channel['model'];
}

export class ClockMonitor {
  readonly statuses: ClockStatus[];
  /** Whether any two channels have ever been aligned. */
  found = false;
  private readonly histories: WarningState[];
  private readonly samples: Planar;
  private hops = 0;

  constructor(
    private readonly space: ClockWorkspace,
    private readonly context: AlignerContext,
  ) {
    this.samples = space.reservePlanar(CLIPPING.frames);
    this.statuses = context.channels.map(() => ({
      clockState: 'searching',
      clockPpm: null,
      lagSamples: null,
      latestLagSamples: null,
      slips: 0,
    }));
    this.histories = context.channels.map(() => ({
      out: false,
      warnings: 0,
      nextWarningS: 0,
      clipped: false,
    }));
  }

  /** After a break, a new lag is no slip. */
  forgetLags(): void {
    for (const history of this.histories) history.model = undefined;
  }

  /** Takes in the hop that starts at `time`, which is `elapsedS` into the output. */
  update(anchor: Channel, time: number, elapsedS: number): void {
    const { channels, reference } = this.context;
    const together = channels.filter(({ state }) => state === 'aligned').length > 1;
    this.found ||= together;
    // Until the reference has been found, the figures are against the anchor.
    const wasFound = this.statuses[reference.index].lagSamples !== null;
    const base = (wasFound || reference.state === 'aligned' ? reference : anchor).model;
    for (const channel of channels) {
      const { index, state, model } = channel;
      const [status, history] = [this.statuses[index], this.histories[index]];
      status.clockState = state;
      let slip = 0;
      if (state === 'aligned' && together) {
        slip = Math.round(model.lagAt(time) - (history.model ?? model).lagAt(time));
        if (slip !== 0) status.slips++;
        history.model = model;
        status.clockPpm = 1e6 * ((1 + model.rateAt(time)) / (1 + base.rateAt(time)) - 1);
        status.latestLagSamples = model.lagAt(time) - base.lagAt(time);
        if (!wasFound || status.lagSamples === null) status.lagSamples = status.latestLagSamples;
      }
      this.warnOfChange(channel, slip, time, elapsedS);
      if (this.hops % CLIPPING.everyHops === 0 && !history.clipped) this.warnOfClipping(channel, time);
    }
    this.hops++;
  }

  private warnOfChange(channel: Channel, slip: number, time: number, elapsedS: number): void {
    const history = this.histories[channel.index];
    const out = channel.state === 'searching';
    if (out === history.out && slip === 0) return;
    if (!history.out && history.warnings >= WARNINGS.eager && elapsedS < history.nextWarningS) return;
    Object.assign(history, {
      out,
      warnings: history.warnings + 1,
      nextWarningS: elapsedS + WARNINGS.intervalS,
    });
    const at = `at ${elapsedS.toFixed(3)} s`;
    const moved =
      slip === 0
        ? ''
        : `, ${Math.abs(slip)} sample${Math.abs(slip) === 1 ? '' : 's'} ${slip < 0 ? 'earlier' : 'later'} than before`;
    let what = `its clock was found ${at}${moved}, and it is in the sum.`;
    if (out && channel.input.isSilentBefore(channel.frameAt(time + this.context.hopFrames)))
      what = `it has no samples ${at}, and is out of the sum until they come.`;
    else if (out && history.model)
      what = `it stopped matching the others ${at}, as when samples are dropped, and is out of the sum until it is found again.`;
    else if (out)
      what =
        'it shares no wideband signal with the others, so its clock is unknown and it is out of the sum. Check its antenna and tuning.';
    this.context.warn(`channel ${channel.index}: ${what}`);
  }

  private warnOfClipping(channel: Channel, time: number): void {
    const { floats } = this.space;
    const clipLevel = clipLevelOf(channel.input.ring.source.format.datatype);
    if (clipLevel === Infinity) return;
    const [re, im] = [this.samples.at / WORD_BYTES, (this.samples.at + this.samples.plane) / WORD_BYTES];
    channel.input.unpack(channel.frameAt(time), CLIPPING.frames, this.samples);
    let clipped = 0;
    for (let n = 0; n < CLIPPING.frames; n++)
      if (Math.max(Math.abs(floats[re + n]), Math.abs(floats[im + n])) >= clipLevel) clipped++;
    if (clipped <= CLIPPING.share * CLIPPING.frames) return;
    this.histories[channel.index].clipped = true;
    this.context.warn(
      `channel ${channel.index} is clipping: ${((100 * clipped) / CLIPPING.frames).toFixed(1)}% of its samples are at full scale. Lower its gain.`,
    );
  }
}
