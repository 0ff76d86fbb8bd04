// Works out flags for packets that fit no layout, from their first and last bytes. It offers only a counter that counts.
import { flagOf, given } from '../../../base/settings/table.js';
import { mode } from '../../../dsp/statistics.js';
import { PACKET_SETTINGS } from '../../options.js';
import { type Packet, successivePairs } from '../feed.js';
import type { CounterUnit, LayoutSettings } from '../settings.js';
import { counterAt, countsBetween, MAX_COUNTER_STEP, readCount } from './counter.js';
import { PLAIN_PRESETS } from './detect.js';
import { layoutOf } from './layout.js';
import { speadHeaderBytes } from './spead.js';
import { isDifi, VITA_WORD_BYTES, vitaHeaderBytes } from './vita49.js';

const WORD_BYTES = 4;

interface FoundCounter {
  counterOffset: number;
  counterBytes: number;
  counterOrder: 'be' | 'le';
  step: number;
}

/** The step by which a field moves between most packets of each sender; NaN when it has none. */
function stepOf(heads: readonly Packet[], offset: number, bytes: number, bigEndian: boolean): number {
  const counter = counterAt(offset, bytes, bigEndian);
  const pairs = successivePairs(heads, (packet) => readCount(counter, packet));
  const steps = pairs.map(([from, to]) => countsBetween(from, to, counter.modulus));
  const step = mode(steps);
  return steps.filter((one) => one === step).length > Math.max(1, steps.length / 2) ? step : NaN;
}

/** The words at the start that stay the same or count, as samples do not. */
function steadyBytes(heads: readonly Packet[], limit: number): number {
  let bytes = 0;
  const isSteady = (bigEndian: boolean): boolean =>
    !Number.isNaN(stepOf(heads, bytes, WORD_BYTES, bigEndian));
  while (bytes + WORD_BYTES <= limit && [true, false].some(isSteady)) bytes += WORD_BYTES;
  return bytes;
}

/** The words at the end that never change. */
function constantBytes(tails: readonly Uint8Array[]): number {
  const differing = tails[0].findLastIndex((byte, at) => tails.some((tail) => tail[at] !== byte));
  return differing < 0 ? 0 : WORD_BYTES * Math.floor((tails[0].length - 1 - differing) / WORD_BYTES);
}

/** Best first: a count of packets, samples or bytes; then the smallest step; then the widest field. */
function findCounter(
  heads: readonly Packet[],
  headerBytes: number,
  naturalSteps: number[],
): FoundCounter | undefined {
  const found: FoundCounter[] = [];
  for (const counterBytes of [8, 4, 2]) {
    for (
      let counterOffset = 0;
      counterOffset + counterBytes <= headerBytes;
      counterOffset += Math.min(counterBytes, WORD_BYTES)
    ) {
      for (const counterOrder of ['be', 'le'] as const) {
        const step = stepOf(heads, counterOffset, counterBytes, counterOrder === 'be');
        if (step > 0 && step < Math.min(MAX_COUNTER_STEP, 256 ** counterBytes / 64))
          found.push({ counterOffset, counterBytes, counterOrder, step });
      }
    }
  }
  const rank = ({ step }: FoundCounter): number => (naturalSteps.includes(step) ? 0 : step);
  return found.sort((a, b) => rank(a) - rank(b))[0];
}

const textOf = (settings: LayoutSettings): string =>
  Object.entries(given(settings))
    .map(([name, value]) => `${flagOf(PACKET_SETTINGS[name as keyof LayoutSettings])} ${value}`)
    .join(' ');

/** The shortest flags that give `wanted` when they are added to those that the user gave. */
function shortestFlags(wanted: LayoutSettings, settings: LayoutSettings): string {
  const { packetBytes, packetHeaderBytes, packetTrailerBytes, counterUnit, ...counter } = wanted;
  const unit = counterUnit === 'packet' ? undefined : counterUnit;
  const trailer = packetTrailerBytes || undefined;
  const plain = {
    packetHeader: String(packetHeaderBytes || 'none'),
    packetBytes,
    packetTrailerBytes: trailer,
  };
  const forms: LayoutSettings[] = [
    ...PLAIN_PRESETS.map((packetHeader) => ({ packetHeader, packetBytes, counterUnit: unit })),
    plain,
    { ...plain, ...counter, counterUnit: unit },
  ];
  const meaning = (added: LayoutSettings): string | undefined => {
    try {
      return JSON.stringify(layoutOf({ ...settings, ...given(added) }));
    } catch {
      return undefined;
    }
  };
  const complete = { packetHeader: plain.packetHeader, ...wanted };
  return textOf(forms.find((form) => meaning(form) === meaning(complete)) ?? complete);
}

/** `heads` and `tails` are the two ends of a few packets of one length. `frameBytes` is that of one stream. */
export function suggestFlags(
  heads: readonly Packet[],
  tails: readonly Uint8Array[],
  settings: LayoutSettings,
  frameBytes: number,
): string {
  const [first] = heads;
  const { length } = first;
  if (speadHeaderBytes(first) > 0)
    return `--packet-header spead --packet-bytes ${length - speadHeaderBytes(first)}`;
  if (heads.every((head) => vitaHeaderBytes(head) > VITA_WORD_BYTES)) {
    return `--packet-header ${isDifi(first) ? 'difi' : 'vita49'} --packet-bytes ${length - vitaHeaderBytes(first)}`;
  }
  // Samples mostly fill a power of two, or the size that the user gave. Otherwise the header is what looks like one.
  const round = [settings.packetBytes ?? 0, 2 ** Math.floor(Math.log2(length))].find(
    (bytes) => bytes <= length && length - bytes <= length / 8,
  );
  const seen = Math.min(...heads.map(({ captured }) => captured));
  const steady = steadyBytes(heads, Math.min(seen, length / 2));
  const constant = tails.length > 2 ? constantBytes(tails) : 0;
  const overhead =
    round !== undefined && length - round >= steady
      ? length - round
      : steady < seen - WORD_BYTES
        ? steady + constant
        : 0;
  const packetTrailerBytes = Math.min(constant, Math.max(0, overhead - steady));
  const [packetHeaderBytes, packetBytes] = [overhead - packetTrailerBytes, length - overhead];
  const units = new Map<number, CounterUnit>([
    [packetBytes, 'byte'],
    [packetBytes / frameBytes, 'sample'],
    [1, 'packet'],
  ]);
  const { step, ...counter } = findCounter(heads, Math.min(seen, packetHeaderBytes), [...units.keys()]) ?? {
    step: 0,
    counterBytes: 0,
  };
  const counterUnit = step > 0 ? (units.get(step) ?? step) : undefined;
  return shortestFlags(
    { packetBytes, packetHeaderBytes, packetTrailerBytes, ...counter, counterUnit },
    settings,
  );
}
