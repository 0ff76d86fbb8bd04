// Every kind of source: files by their format, and live sources by their scheme. A new kind is one more row here.
// Each reader is loaded only when it is needed, which keeps start-up short.
import { statSync } from 'node:fs';
import type { Warn } from '../base/errors.js';
import { type Endpoint, parseUdpAddress } from './address.js';
import type { ByteSource } from './bytes/byte-source.js';
import { isDada, isGnuRadio, isHeimdall, isJson, isNpy, isTar, isWav } from './formats/sniff.js';
import { udpFormatOf } from './packets/format.js';
import type { PacketSettings } from './packets/settings.js';
import type { Container, FileStream } from './piece-stream.js';
import { krakenFormat, pipesFormat, rtlTcpFormat } from './radios/settings.js';
import type { LiveStream, SourceSettings, StreamFormat } from './stream.js';

export type OpenSettings = SourceSettings & PacketSettings;

/** A file or a pipe whose bytes are still unread. */
export interface FileInput {
  path: string;
  source: ByteSource;
  /** True when other files hold the other channels. */
  oneOfMany: boolean;
}

export interface FileFormat {
  /** Whether a file that starts with these bytes has this format. */
  matches(head: Buffer): boolean;
  /** For a format whose headers lie among its samples: what it is called, in the warning against reading it as raw. */
  framing?: string;
  /** For a format whose files follow one another, and never share the channels: makes one source of them. */
  chain?(sources: readonly ByteSource[]): Promise<ByteSource>;
  /** Most formats only describe the layout of their file. Those that span several files open the stream themselves. */
  open(input: FileInput, settings: SourceSettings, warn: Warn): Promise<Container | FileStream>;
}

export const SIGMF: FileFormat = {
  matches: isJson,
  open: async ({ source, path }, ...rest) =>
    (await import('./sigmf/reader.js')).openSigmf(source, path, ...rest),
};

export const GNU_RADIO: FileFormat = {
  matches: isGnuRadio,
  framing: "GNU Radio's format, with a header before each segment",
  open: async (...args) => (await import('./formats/gnuradio.js')).gnuRadioContainer(...args),
};

export const FILE_FORMATS: readonly FileFormat[] = [
  {
    matches: isWav,
    open: async ({ source }, ...rest) => (await import('./formats/wav.js')).wavContainer(source, ...rest),
  },
  {
    matches: isTar,
    open: async ({ source }, ...rest) => (await import('./sigmf/reader.js')).openArchive(source, ...rest),
  },
  {
    matches: isDada,
    open: async ({ source }, ...rest) => (await import('./formats/dada.js')).dadaContainer(source, ...rest),
  },
  {
    matches: isNpy,
    open: async ({ source }, ...rest) => (await import('./formats/npy.js')).npyContainer(source, ...rest),
  },
  {
    matches: isHeimdall,
    framing: "Heimdall's frames, each with a header and then one channel after another",
    chain: async (sources) => (await import('./formats/heimdall.js')).chainFrames(sources),
    open: async ({ source }, settings) =>
      (await import('./formats/heimdall.js')).heimdallContainer(source, settings),
  },
  GNU_RADIO,
  SIGMF,
];

/** What a file is when it matches no other format. */
export const RAW: FileFormat = {
  matches: () => true,
  open: async (...args) => (await import('./formats/raw.js')).rawContainer(...args),
};

/** Samples that arrive in real time. The station recovers, counts and shows every such source alike. */
export interface LiveScheme {
  /** How an address is written, for messages. */
  form?: string;
  matches(name: string): boolean;
  /** For names that may also be read as files: whether these are live. */
  applies?(names: readonly string[], settings: OpenSettings): boolean;
  /** The format that the stream should have. It checks the names and settings, and opens nothing. */
  expectedFormat(names: readonly string[], settings: OpenSettings): StreamFormat;
  open(names: readonly string[], settings: OpenSettings, warn: Warn): Promise<LiveStream>;
  /** Where a sender must aim. Only for a scheme that listens. */
  endpointOf?(name: string): Endpoint;
  /** What to check when nothing arrives, and when what arrives gives no samples. */
  remedies: { silent: string; unusable: string };
}

function isNamedPipe(name: string): boolean {
  try {
    return statSync(name).isFIFO();
  } catch {
    return false;
  }
}

export const LIVE_SCHEMES: readonly LiveScheme[] = [
  {
    form: 'udp://HOST:PORT',
    matches: (name) => /^udp:\/\//i.test(name),
    expectedFormat: udpFormatOf,
    open: async (...args) => (await import('./packets/open.js')).openUdp(...args),
    endpointOf: parseUdpAddress,
    remedies: {
      silent: 'Check the sender, its destination, the cable and the MTU.',
      unusable: 'Check packet_bytes and packet_header against the gateware.',
    },
  },
  {
    form: 'rtl_tcp://HOST[:PORT]',
    matches: (name) => /^rtl_tcp:\/\//i.test(name),
    expectedFormat: rtlTcpFormat,
    open: async (...args) => (await import('./radios/rtl-tcp.js')).openRtlTcp(...args),
    remedies: {
      silent: 'Check that each rtl_tcp is running, has its dongle, and has no other client.',
      unusable: 'Check that every rtl_tcp is sending.',
    },
  },
  {
    form: 'kraken://HOST[:PORT]',
    matches: (name) => /^kraken:\/\//i.test(name),
    expectedFormat: krakenFormat,
    open: async (...args) => (await import('./radios/kraken.js')).openKraken(...args),
    remedies: {
      silent: 'Check that Heimdall is running with out_data_iface_type = eth, and has no other client.',
      unusable: 'The KrakenSDR may be calibrating itself. If this lasts, check the log and its settings.',
    },
  },
  {
    matches: isNamedPipe,
    // Otherwise a pipe is read as a file is, in any format.
    applies: (names, { clocks }) => clocks === 'separate' && names.length > 1 && names.every(isNamedPipe),
    expectedFormat: pipesFormat,
    open: async (...args) => (await import('./radios/pipes.js')).openPipes(...args),
    remedies: {
      silent: 'Check the programs that write to the pipes.',
      unusable: 'Check that every pipe is being written to.',
    },
  },
];

/** The scheme of the first live source among the names. With no settings, any that could be live counts. */
export const schemeOf = (names: readonly string[], settings?: OpenSettings): LiveScheme | undefined =>
  LIVE_SCHEMES.find(
    ({ matches, applies }) => names.some(matches) && (!settings || applies?.(names, settings) !== false),
  );

/** False for an address and for `-`, which no folder holds. */
export const isPath = (name: string): boolean => name !== '-' && !/^[a-z]\w+:\/\//i.test(name);
