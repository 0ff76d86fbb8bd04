// What each kind of wide source sends: values at a steady rate, and the pulse that carries each one.
import { UsageError } from '../../host/base/errors.js';
import { modeNamed, type Mode } from '../../host/dvb/s2/modcods.js';
import { InnerCoder } from '../dvbs/inner-coder.js';
import { loopedPackets, messagePackets } from '../dvbs/message.js';
import { CODED_BYTES, outerCode, type PacketSource } from '../dvbs/outer-coder.js';
import { packetsPerSecond } from '../dvbs/transmitter.js';
import { dvbs2Symbols, packetsPerSymbol, type Dvbs2Stream } from '../dvbs2/transmitter.js';
import type { Random } from './random.js';
import type {
  Dvbs2Input,
  Dvbs2Source,
  DvbsSource,
  SignalGenerator,
  Payload,
  Source,
  WideSource,
} from './scene.js';
import { FLOAT_BYTES, type SkyWorkspace } from './workspace.js';

const DEFAULT_ROLLOFF = 0.35;

export interface Waveform {
  rateHz: number;
  /** The roll-off of root-raised-cosine pulses. Without it, the values are samples and are interpolated. */
  rolloff?: number;
  open(space: SkyWorkspace, random: Random): SignalGenerator;
}

/** A generator that makes each real number from one Gaussian random number. */
const fromNoise =
  (map: (normal: number) => number): Waveform['open'] =>
  (space, random) =>
  (into) => {
    const first = space.gaussian(random, into.length) / FLOAT_BYTES;
    for (let n = 0; n < into.length; n++) into[n] = Math.SQRT1_2 * map(space.floats[first + n]);
  };

const packetsOf = ({ message = '', transportStream }: Payload): PacketSource =>
  transportStream ? loopedPackets(transportStream) : messagePackets(message);

function modesOf({ mode = 'QPSK 1/2', shortFrames }: Dvbs2Input): Mode[] {
  return [mode].flat().map((name) => {
    const found = modeNamed(name, shortFrames);
    if (found) return found;
    throw new UsageError(
      `DVB-S2 has no mode "${name}"${shortFrames ? ' with short frames' : ''}. Give one such as "8PSK 3/4".`,
    );
  });
}

function dvbs2Streams(source: Dvbs2Source): Dvbs2Stream[] {
  // A stream's own message beats the carrier's transport stream.
  const payloadOf = (own: Payload): Payload =>
    (own.message ?? own.transportStream) === undefined ? source : own;
  return (source.streams?.map((own, id) => ({ id, ...own })) ?? [source]).map((own) => ({
    ...source,
    ...own,
    modes: modesOf({ ...source, ...own }),
    packets: packetsOf(payloadOf(own)),
  }));
}

/** The coded bits as QPSK symbols: I, then Q, with a 0 sent as the positive value. */
function dvbsSymbols({ codeRate, inverted, ...payload }: DvbsSource): SignalGenerator {
  const words = outerCode(packetsOf(payload));
  const coder = new InnerCoder(codeRate);
  const bits = new Uint8Array(16 * CODED_BYTES);
  let [next, end] = [0, 0];
  return (into) => {
    for (let n = 0; n < into.length; n++) {
      if (next === end) [next, end] = [0, coder.encode(words.next().value, bits, 0)];
      into[n] = Math.SQRT1_2 * (1 - 2 * bits[next++]) * (inverted && n % 2 ? -1 : 1);
    }
  };
}

export function modulationOf(source: WideSource): Waveform {
  if (source.kind === 'band') return { rateHz: source.bandwidthHz, open: fromNoise((normal) => normal) };
  if (source.kind === 'baseband')
    return { rateHz: source.rateHz, rolloff: source.rolloff, open: () => source.open() };
  const pulses = { rateHz: source.symbolRate, rolloff: source.rolloff ?? DEFAULT_ROLLOFF };
  if (source.kind === 'qpsk') return { ...pulses, open: fromNoise(Math.sign) };
  if (source.kind === 'dvbs') return { ...pulses, open: () => dvbsSymbols(source) };
  return {
    ...pulses,
    open: () => dvbs2Symbols({ ...source, rollOff: source.rolloff, streams: dvbs2Streams(source) }),
  };
}

/** The packets that a carrier sends each second, in its first stream. */
export function packetRateOf(source: DvbsSource | Dvbs2Source): number {
  if (source.kind === 'dvbs') return packetsPerSecond(source.symbolRate, source.codeRate);
  return source.symbolRate * packetsPerSymbol({ ...source, streams: dvbs2Streams(source) });
}

/** A source's power over one nominal horn's noise in 1 Hz, however the scene gives it. */
export function cn0DbHzOf(source: Source): number {
  if (source.kind === 'tone') return source.cn0DbHz;
  return source.cn0DbHz ?? (source.snrDb ?? 0) + 10 * Math.log10(modulationOf(source).rateHz);
}
