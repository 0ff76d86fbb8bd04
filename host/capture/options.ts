// The settings of a source: their limits, flags and station-file keys. `SourceSettings` and `PacketSettings` explain each.
import { MAX_CHANNELS } from '../array/defaults.js';
import {
  bytes,
  choice,
  hz,
  type Kind,
  list,
  number,
  onOff,
  positive,
  refuse,
  textual,
  whole,
  wordOr,
} from '../base/settings/kinds.js';
import type { SettingTable } from '../base/settings/table.js';
import { parseDatatype } from './datatype.js';
import { MAX_PACKET_BYTES, PRESET_NAMES } from './packets/layouts/layout.js';
import type { PacketSettings } from './packets/settings.js';
import type { SourceSettings } from './stream.js';

/** The bounds of SigMF's schema, so that whatever is read can be written. */
export const MIN_RATE_HZ = 1;
export const MAX_HZ = 1e12;
const MIB = 2 ** 20;

const datatype = textual((name, what) => {
  try {
    return parseDatatype(name).name;
  } catch {
    return refuse(what, 'a SigMF datatype such as ri8, ci16_le or cf32_le', name);
  }
});

const packetHeader = textual((name, what) => {
  const key = name.trim().toLowerCase();
  if (/^\d+$/.test(key) || PRESET_NAMES.some((preset) => preset === key)) return key;
  return refuse(what, `one of ${PRESET_NAMES.join(', ')}, or a length in bytes`, name);
});

/** The queue is one shared buffer, which must stay under 2 GiB. Its flag is in MiB. */
const queue: Kind<number, string | number> = {
  ...bytes({ above: 0, max: 2000 * MIB }),
  parse: (text, what) => whole(1, 2000).parse(text, what) * MIB,
};
const inPacket = whole(0, MAX_PACKET_BYTES);

// prettier-ignore
export const SOURCE_SETTINGS = {
  datatype: { kind: datatype, key: 'stream.datatype',
    flag: ['--datatype <type>', 'SigMF datatype of the samples, such as ri8, ci16_le or cf32_le'] },
  channels: { kind: whole(1, MAX_CHANNELS), key: 'stream.channels',
    flag: ['--channels <n>', 'channels, interleaved sample by sample'] },
  sampleRateHz: { kind: hz({ min: MIN_RATE_HZ, max: MAX_HZ }), key: 'stream.rate',
    flag: ['--rate <hz>', 'samples a second in each channel'] },
  frequencyHz: { kind: hz({ min: -MAX_HZ, max: MAX_HZ }), key: 'stream.frequency',
    flag: ['--frequency <hz>', 'sky frequency of 0 Hz in the samples'] },
  headerBytes: { kind: whole(), key: 'stream.headerBytes',
    flag: ['--header-bytes <n>', 'read raw samples, after skipping this many bytes'] },
  join: { kind: choice('channels', 'parts'), key: 'stream.join',
    flag: ['--join <how>', 'take several files as channels, or as parts end to end (default: by their times)'] },
  capture: { kind: whole(), flag: ['--capture <n>', 'read only this capture of a SigMF recording, from 0'] },
  clocks: { kind: choice('shared', 'separate'), key: 'stream.clocks',
    flag: ['--clocks <way>', 'separate: each channel has its own sample clock and start (default for several rtl_tcp)'] },
  lnbOscillatorHz: { kind: hz({ above: 0, max: MAX_HZ }), key: 'stream.lo',
    flag: ['--lo <hz>', 'the oscillator of an LNB in front of an rtl_tcp or KrakenSDR radio, such as 9750M'] },
  tunerGainDb: { kind: wordOr(['auto'], 'a gain', number({ min: -10, max: 100 })), key: 'stream.tunerGainDb',
    flag: ['--tuner-gain <db|auto>', "that radio's gain (default: as it is)"] },
  biasTee: { kind: onOff, key: 'stream.biasTee', flag: ['--bias-tee', "power each rtl_tcp dongle's antenna socket"] },
} as const satisfies SettingTable<SourceSettings>;

// prettier-ignore
export const PACKET_SETTINGS = {
  packetBytes: { kind: whole(1, MAX_PACKET_BYTES), key: 'stream.packetBytes',
    flag: ['--packet-bytes <n>', 'sample bytes in each packet (default: 8192)'] },
  packetHeader: { kind: packetHeader, key: 'stream.packetHeader',
    flag: ['--packet-header <layout>', `${PRESET_NAMES.join(', ')}, or a length in bytes`] },
  packetHeaderBytes: { kind: inPacket, key: 'stream.packetHeaderBytes',
    flag: ['--packet-header-bytes <n>', 'bytes before the samples'] },
  packetTrailerBytes: { kind: inPacket, key: 'stream.packetTrailerBytes',
    flag: ['--packet-trailer-bytes <n>', 'bytes after the samples'] },
  counterOffset: { kind: inPacket, key: 'stream.counterOffset',
    flag: ['--counter-offset <n>', "the counter's first byte in the packet"] },
  counterBytes: { kind: whole(0, 8), key: 'stream.counterBytes',
    flag: ['--counter-bytes <n>', "the counter's width; 0 for none"] },
  counterOrder: { kind: choice('be', 'le'), key: 'stream.counterOrder',
    flag: ['--counter-order <order>', "the counter's byte order"] },
  counterUnit: { kind: wordOr(['packet', 'sample', 'byte'], 'the step per packet', whole(1, 2 ** 32)), key: 'stream.counterUnit',
    flag: ['--counter-unit <unit>', 'packet, sample, byte, or the step per packet'] },
  counterFirst: { kind: whole(), key: 'stream.counterFirst',
    flag: ['--counter-first <n>', 'the value at which the counter starts'] },
  reorderWindow: { kind: whole(0, 2048), key: 'stream.reorderWindow',
    flag: ['--reorder-window <n>', 'places that a late packet can be put back (default: 128)'] },
  maxGapPackets: { kind: whole(0, 2 ** 32), key: 'stream.maxGapPackets',
    flag: ['--max-gap <n>', 'packets in the longest gap; a longer jump is a restart (default: 131072)'] },
  ports: { kind: list(whole(0, 65535)), key: 'stream.ports', repeatable: true,
    flag: ['--port <ports>', "the samples' UDP port in a capture; two for split channels"] },
  streams: { kind: whole(1, 16), key: 'stream.streams',
    flag: ['--streams <n>', 'senders or ports that share the channels (default: 1)'] },
  streamIds: { kind: list(whole(0, 2 ** 32 - 1)), key: 'stream.streamIds', repeatable: true,
    flag: ['--stream-id <ids>', 'the VITA 49 streams to read, in the order of their channels (default: all)'] },
  idleTimeoutS: { kind: positive, key: 'stream.idleTimeoutS',
    flag: ['--idle-timeout <s>', 'end a live source this long after its last packet'] },
  queueBytes: { kind: queue, key: 'stream.queue',
    flag: ['--queue-mib <n>', 'room for live samples not yet read (default: 128; for rtl_tcp and pipes, 4 s of samples)'] },
  receiver: { kind: choice('direct', 'dgram'), key: 'stream.receiver',
    flag: ['--receiver <kind>', 'how the socket is read (default: direct)'] },
} as const satisfies SettingTable<PacketSettings>;
