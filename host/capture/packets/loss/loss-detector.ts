// Decides for each packet, from the pilot in every channel, whether it follows on from the one before.
import { wrapRad } from '../../../dsp/statistics.js';
import { frameBytes, type StreamFormat } from '../../stream.js';
import type { PacketSettings } from '../settings.js';
import { PilotMeter, HalfPhases } from './pilot-meter.js';
import { ToneFinder } from './tones.js';
import { hasJumped, JUMP_SIGMAS, type LossEstimate, estimateLoss } from './loss-estimate.js';
import { type PhaseJump, PhaseStepTracker } from './phase-steps.js';

/** Packets from which a pilot is learnt. They are read ahead, so that they can be checked too. */
export const SEARCH_PACKETS = 64;
const MIN_SEARCH_PACKETS = 6;
/** While a channel has no pilot, the wait between searches doubles up to this many packets. */
const MAX_SEARCH_INTERVAL = 1024;
/** A jump is safe to see when it is this much past the threshold. */
const VISIBLE_SIGMAS = JUMP_SIGMAS + 2;
/** Losses up to this long are common enough that the user must know if they cannot be seen. */
const COMMON_LOSS_PACKETS = 4;
/** A packet is known again if it repeats one of this many. */
const REMEMBERED_PACKETS = 128;
/** A loss this short and this likely explains a jump better than a late packet does. */
const ONWARD = { packets: 32, confidence: 0.05 };

/** `repeat`: a recent packet again. `torn`: the pilot jumped inside the packet before. */
type Continuity = LossEstimate | 'follows' | 'repeat' | 'torn';

export class LossDetector {
  /** Room for the packets of one search. Offsets below are into this. */
  readonly buffer: Buffer;
  private readonly packetBytes: number;
  private readonly meter: PilotMeter;
  private readonly finder: ToneFinder;
  private readonly trackers: PhaseStepTracker[];
  /** Each channel's phases in the latest packet. */
  private readonly readings: HalfPhases[];
  /** A sum of each recent packet's phases, which only a repeat of it matches. */
  private readonly checksums = new Float64Array(REMEMBERED_PACKETS).fill(NaN);
  private checksumCount = 0;
  private lastChecksum = NaN;
  private repeated = false;
  /** Set once old packets have come twice running: that is a recording being played again, and is kept. */
  private looping = false;
  private untilSearch = 0;
  private searchInterval = SEARCH_PACKETS;
  /** Packets in a row in which most channels' pilots were invalid. */
  private invalidRun = Infinity;

  constructor(format: StreamFormat, packetFrames: number, settings: PacketSettings) {
    this.packetBytes = packetFrames * frameBytes(format);
    this.meter = new PilotMeter(format, packetFrames, SEARCH_PACKETS * this.packetBytes);
    this.finder = new ToneFinder(format, packetFrames, settings);
    this.buffer = this.meter.buffer;
    this.trackers = Array.from(
      { length: format.channels },
      () => new PhaseStepTracker(packetFrames, this.meter.halfFrames),
    );
    this.readings = this.newReadings();
  }

  get hasPilot(): boolean {
    return this.trackers.some(isFollowing);
  }

  get needsSearch(): boolean {
    return this.untilSearch <= 0 && !this.trackers.every(isFollowing);
  }

  /** The shortest of the common losses that would not show in any channel. */
  get hiddenLoss(): number | undefined {
    const following = this.trackers.filter(isFollowing);
    for (let k = 1; k <= COMMON_LOSS_PACKETS; k++) {
      if (
        following.every(
          ({ turnRad, noiseRad2 }) => wrapRad(k * turnRad) ** 2 < VISIBLE_SIGMAS ** 2 * noiseRad2,
        )
      )
        return k;
    }
    return undefined;
  }

  /** Looks for a pilot in the channels that have none. False when the packets are too few to try. */
  searchForPilot(offset: number, packets: number): boolean {
    if (packets < MIN_SEARCH_PACKETS) return false;
    const { meter, trackers } = this;
    const found = this.finder
      .find(this.buffer.subarray(offset), packets)
      .flatMap((tone, channel) =>
        tone === undefined || trackers[channel].following ? [] : [{ tone, channel }],
      );
    for (const { channel, tone } of found) meter.tune(channel, tone);
    const series = Array.from({ length: found.length > 0 ? packets : 0 }, () => this.newReadings());
    series.forEach((readings, packet) => meter.read(offset + packet * this.packetBytes, readings));
    for (const { channel, tone } of found)
      trackers[channel].learn(
        tone,
        series.map((readings) => readings[channel]),
      );
    this.untilSearch = this.searchInterval;
    this.searchInterval = trackers.every(isFollowing)
      ? SEARCH_PACKETS
      : Math.min(2 * this.searchInterval, MAX_SEARCH_INTERVAL);
    return true;
  }

  /** The next packet is known not to follow on. After a restart, the pilot may be anywhere. */
  interrupt(restart: boolean): void {
    this.invalidRun = Infinity;
    for (const tracker of this.trackers) tracker.forget();
    if (!restart) return;
    for (const tracker of this.trackers) tracker.following = false;
    this.untilSearch = 0;
    this.searchInterval = SEARCH_PACKETS;
  }

  check(offset: number): Continuity {
    this.untilSearch--;
    if (!this.hasPilot) return 'follows';
    const { trackers, readings } = this;
    this.meter.read(offset, readings);
    let following = 0;
    let valid = 0;
    let present = 0;
    let jumped = false;
    let checksum = 0;
    for (let channel = 0; channel < trackers.length; channel++) {
      const tracker = trackers[channel];
      if (!tracker.following) continue;
      tracker.observe(readings[channel]);
      const tuning = tracker.retuning();
      if (tuning !== undefined) this.meter.tune(channel, tuning);
      following++;
      checksum += readings[channel].lateRad;
      valid += Number(tracker.valid);
      present += Number(isPresent(tracker));
      jumped ||= hasJumped(tracker);
    }
    const torn = this.invalidRun === 1 && valid === following && following > 1;
    this.invalidRun = 2 * valid < following ? this.invalidRun + 1 : 0;
    if (!jumped) for (const tracker of trackers) if (tracker.following) tracker.accept();
    const follows = !jumped || 2 * present < following;
    this.repeated = !follows && this.isRepeat(checksum);
    this.lastChecksum = checksum;
    if (this.repeated) {
      for (const tracker of trackers) tracker.rewind();
      return 'repeat';
    }
    this.checksums[this.checksumCount++ % REMEMBERED_PACKETS] = checksum;
    if (follows) return torn ? 'torn' : 'follows';
    return estimateLoss(trackers.filter(isPresent));
  }

  /**
   * For each of the packets at `offset`, which came after the one last checked: an estimate of how many places
   * before that one it belongs. There is none for packets that follow on from it.
   */
  placesBack(offset: number, packets: number): (LossEstimate | undefined)[] {
    const compare = (earlier: HalfPhases[], later: HalfPhases[], skipped: number): PhaseJump[] =>
      this.trackers.flatMap((tracker, n) => tracker.compare(earlier[n], later[n], skipped) ?? []);
    let inOrder = this.readings;
    return Array.from({ length: packets }, (_, packet) => {
      const readings = this.newReadings();
      this.meter.read(offset + packet * this.packetBytes, readings);
      if (isOnward(compare(inOrder, readings, 0))) {
        inOrder = readings;
        return undefined;
      }
      const jumps = compare(readings, this.readings, 1);
      return jumps.length > 0 ? estimateLoss(jumps) : undefined;
    });
  }

  private isRepeat(checksum: number): boolean {
    if (checksum === this.lastChecksum) return true;
    if (!this.checksums.includes(checksum)) return false;
    this.looping ||= this.repeated;
    return !this.looping;
  }

  private newReadings(): HalfPhases[] {
    return this.trackers.map(() => new HalfPhases());
  }
}

/** True when a packet may well come next, or after a short loss. */
function isOnward(jumps: readonly PhaseJump[]): boolean {
  if (!jumps.some(hasJumped)) return true;
  const { packets, confidence } = estimateLoss(jumps);
  return packets <= ONWARD.packets && confidence > ONWARD.confidence;
}

const isFollowing = (tracker: PhaseStepTracker): boolean => tracker.following;
const isPresent = (tracker: PhaseStepTracker): boolean => tracker.following && !Number.isNaN(tracker.jumpRad);
