// Judges the station's state from its parts, and raises the faults that no part sees for itself.
import { overloadAdvice } from '../../engine/overload.js';
import { COHERENCE, type ChannelStatus } from '../../engine/types.js';
import type { StationContext } from '../context.js';
import { TICK_S } from '../source/front-end.js';
import { CounterAlarm } from './counter-alarm.js';
import type { StationState } from '../types.js';
import type { Trouble } from './faults.js';

const STATE_MESSAGES: Record<StationState, string> = {
  starting: 'The station is starting.',
  waiting: 'The station is waiting for samples.',
  acquiring: 'The station is looking for its phase reference: the pilot, or the sky.',
  running: 'The station is running, with every horn locked.',
  degraded: 'The station is delivering beams, with a fault.',
  stopping: 'The station is stopping.',
  stopped: 'The station has stopped.',
};

/** A horn in holdover is still in the sum. */
export const isInSum = ({ state }: ChannelStatus): boolean => state === 'locked' || state === 'holdover';

function coherenceFault(channel: number, { state, coherence }: ChannelStatus): Trouble | undefined {
  if (state !== 'incoherent' && (coherence ?? 1) >= COHERENCE.good) return undefined;
  return {
    message: `Channel ${channel} does not add to the others${state === 'incoherent' ? ', and is out of the sum' : ' fully'}.`,
    remedy: 'Check for dropped samples and separate sample clocks, then run calibrate --wideband.',
  };
}

/** When no channel is locked, the first one's fault speaks for all. */
function lockFault(channel: number, someLocked: boolean): Trouble {
  if (!someLocked && channel === 0) {
    return {
      message: 'No channel hears the phase reference.',
      remedy:
        'Check the pilot, pilot.frequency and the LNB mode. With no pilot transmitter, set pilot.frequency = "sky", and check that the horns see a satellite.',
      causes: ['lnb', 'band'],
    };
  }
  return {
    message: `Channel ${channel} does not hear the phase reference, and is out of the sum.`,
    remedy: 'Check its LNB, its cable and its supply. It rejoins by itself.',
    causes: [`supply:${channel}`, ...(someLocked ? [] : ['lnb', 'band', 'lock:0'])],
  };
}

export interface Observations {
  /** True while samples arrive and reach a pipeline. */
  flowing: boolean;
  /** Undefined while the pipeline has seen nothing since the latest break. */
  channels?: readonly ChannelStatus[];
  gapFrames: number;
  /** Packets dropped because they were not read in time. */
  overflow: number;
  /** Frames that were shed for the same reason: in all, and as a share of the last second's. */
  shedFrames: number;
  shedFraction: number;
  threads: number;
}

export class Health {
  state: StationState = 'starting';
  /** For each channel, how long samples have flowed with it out of the sum. */
  private readonly unlockedS: number[] = [];
  private readonly losing = new CounterAlarm();
  private readonly overflowing = new CounterAlarm();

  constructor(private readonly context: StationContext) {}

  enter(state: StationState, first = false): void {
    if (state === this.state && !first) return;
    const fields = { state, previous: first ? undefined : this.state };
    this.state = state;
    this.context.log.write(state === 'degraded' ? 'warn' : 'info', 'state', STATE_MESSAGES[state], fields);
  }

  /** Whether the beams hold a signal. */
  get isLocked(): boolean {
    return this.state === 'running' || this.state === 'degraded';
  }

  /** Call it once a tick. */
  review(observations: Observations): void {
    this.reviewLoss(observations);
    const { flowing, channels } = observations;
    // With the supplies off, there is nothing to lock to.
    if (flowing && channels && !this.context.faults.has('supplies')) this.reviewLocks(channels);
    else this.forgetLocks();
    this.enter(this.stateOf(observations));
  }

  stateOf({ flowing, channels }: Observations): StationState {
    if (!flowing) return 'waiting';
    if (!channels?.some(isInSum)) return 'acquiring';
    return channels.every(isInSum) && this.context.faults.list().every(({ minor }) => minor)
      ? 'running'
      : 'degraded';
  }

  private reviewLocks(channels: readonly ChannelStatus[]): void {
    const { faults, timing } = this.context;
    const someLocked = channels.some(isInSum);
    for (const [channel, status] of channels.entries()) {
      const id = `lock:${channel}`;
      faults.set(`coherence:${channel}`, coherenceFault(channel, status));
      const tracked = isInSum(status) || status.state === 'incoherent';
      this.unlockedS[channel] = tracked ? 0 : (this.unlockedS[channel] ?? 0) + TICK_S;
      if (tracked) faults.set(id, undefined);
      // With no horn locked, the array may only be starting.
      else if (someLocked || this.unlockedS[channel] >= timing.silenceS)
        faults.set(id, lockFault(channel, someLocked));
    }
  }

  /** What was seen of the locks no longer holds. */
  private forgetLocks(): void {
    for (const channel of this.unlockedS.fill(0).keys())
      for (const kind of ['lock', 'coherence']) this.context.faults.set(`${kind}:${channel}`, undefined);
  }

  private reviewLoss({ gapFrames, shedFrames, overflow, shedFraction, threads }: Observations): void {
    const [losing, shedding] = [
      this.losing.update(gapFrames),
      this.overflowing.update(overflow + shedFrames),
    ];
    // A fault is logged again whenever its message changes, so the share goes with the remedy.
    const { message, remedy } = overloadAdvice(shedFraction, threads);
    const overload = {
      message: 'Samples arrive faster than this machine can use them, and some are lost.',
      remedy: shedFraction > 0 ? `${message} ${remedy}` : remedy,
    };
    const upstream = {
      message: 'Samples are being lost before they reach the station.',
      remedy:
        'Check the link, its MTU and the socket buffer (net.core.rmem_max). A KrakenSDR also leaves a gap whenever it calibrates itself.',
    };
    this.context.faults.set('loss', shedding ? overload : losing ? upstream : undefined);
  }
}
