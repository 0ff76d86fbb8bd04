// Where there are more sources than horns, a scan cannot tell a satellite from a blend of several, nor place it
// closely enough for a beam. The decoder can: a direction that gives packets holds a carrier.
import { BlindReceiver } from '../dvb/blind-receiver.js';
import { type CarrierHints, hasDecoded, PACKET_BYTES, type ReceiverStatus } from '../dvb/types.js';
import { Pipeline } from '../engine/pipeline.js';
import { sourcesOf } from '../targets/detection/find.js';
import type { Excerpt } from '../targets/excerpt.js';
import type { Scanned } from '../targets/scan.js';
import type { Target } from '../targets/types.js';
import { CarrierBeams } from './carrier-beams.js';
import { sharesFrequency } from './select.js';
import { PID, pidAt } from '../dvb/services/sections.js';

/** Each carrier is tried at these multiples of its angle's error, the likeliest first. One step costs about 1 dB. */
const FAN = [0, -0.4, 0.4, -0.8, 0.8];
/** The strongest so many are tried. Each costs a receiver for every direction of the fan. */
const MAX_TRIALS = 8;
/** Enough for DVB-S to prove itself, and for several of DVB-S2's longest frames. */
const TRIAL_SYMBOLS = 200_000;
/** Two receivers have one carrier when its frequency and its rate agree to this share of the rate. */
const SAME_CARRIER = 1e-3;

interface Trial {
  /** What the scan saw, and the same with one of the fan's directions. */
  seen: Target;
  target: Target;
  status: ReceiverStatus;
  /** What it decoded, as text. */
  data: Set<string>;
}

type Hints = Pick<CarrierHints, 'symbolRate' | 'codeRate' | 'goldCode'>;

/** Decodes the start of the excerpt along a fan of directions around one carrier. */
async function tryFan(seen: Target, excerpt: Excerpt, scanned: Scanned, hints: Hints): Promise<Trial[]> {
  const fan = FAN.map((step) => ({ ...seen, angleDeg: seen.angleDeg! + step * seen.angleErrorDeg! }));
  const steering = new CarrierBeams(scanned.positionsM, {});
  steering.sources = sourcesOf(scanned.result);
  fan.forEach((target, n) => steering.follow(`${n}`, target));
  steering.adapt(scanned.covariance!, 0);
  const settings = { ...scanned.settings, removePilot: true };
  const pipeline = await Pipeline.open(excerpt.open(), settings, { beams: steering.beams, threads: 1 });
  const { sampleRateHz, frequencyHz } = pipeline.output;
  const place = { offsetHz: seen.frequencyHz - frequencyHz, bandwidthHz: seen.bandwidthHz };
  const data = fan.map(() => new Set<string>());
  const receivers = data.map((set) => {
    const keep = (bytes: Uint8Array): void => {
      for (let at = 0; at < bytes.length; at += PACKET_BYTES) {
        const packet = Buffer.from(bytes.subarray(at, at + PACKET_BYTES));
        if (packet.length === PACKET_BYTES && pidAt(packet, 1) !== PID.none)
          set.add(packet.toString('latin1'));
      }
    };
    return new BlindReceiver({
      sampleRateHz,
      hints: { ...hints, ...place },
      onPackets: keep,
      onGenericFrames: keep,
    });
  });
  await pipeline.run({
    onBlock({ beams, sampleStart }) {
      if ((sampleStart / sampleRateHz) * seen.bandwidthHz > TRIAL_SYMBOLS) return pipeline.stop();
      receivers.forEach((receiver, n) => receiver.push(beams[n].samples));
    },
  });
  return receivers.map((receiver, n) => {
    receiver.flush();
    return { seen, target: fan[n], status: receiver.summary(), data: data[n] };
  });
}

function isSameCarrier(a: Trial, b: Trial): boolean {
  const isNear = (key: 'offsetHz' | 'symbolRate'): boolean =>
    Math.abs(a.status[key]! - b.status[key]!) < SAME_CARRIER * a.status.symbolRate!;
  return isNear('offsetHz') && isNear('symbolRate') && [...a.data].some((packet) => b.data.has(packet));
}

/**
 * The scan's targets, and the carriers of its crowded bands that decode, strongest first. Each carrier that shares a
 * crowded band is given once, with the direction in which its MER was highest.
 */
export async function withCrowdedCarriers(
  excerpt: Excerpt,
  scanned: Scanned,
  options: Hints,
): Promise<Target[]> {
  const { targets, ignored } = scanned.result;
  const doubtful = ignored.flatMap(({ reason, ...seen }) =>
    reason === 'crowded' && seen.kind === 'carrier' ? seen : [],
  );
  const listed = targets.filter(
    (target) => target.kind === 'carrier' && doubtful.some((other) => sharesFrequency(target, other)),
  );
  const { symbolRate, codeRate, goldCode } = options;
  const trials: Trial[] = [];
  for (const seen of [...listed, ...doubtful].slice(0, MAX_TRIALS))
    trials.push(...(await tryFan(seen, excerpt, scanned, { symbolRate, codeRate, goldCode })));
  const best: Trial[] = [];
  for (const trial of trials
    .filter(({ status }) => hasDecoded(status))
    .sort((a, b) => b.status.merDb! - a.status.merDb!))
    if (!best.some((other) => isSameCarrier(trial, other))) best.push(trial);
  const untouched = targets.filter(
    (target) => !trials.some(({ seen, status }) => seen === target && hasDecoded(status)),
  );
  return [...untouched, ...best.map(({ target }) => target)].sort((a, b) => b.powerDb - a.powerDb);
}
