// A station's settings, as the code uses them. station-file.ts reads them from TOML.
import type { PacketSettings } from '../../capture/packets/settings.js';
import type { SourceSettings } from '../../capture/stream.js';
import type { AnyCodeRate } from '../../dvb/types.js';
import type { ArraySettings } from '../../engine/types.js';
import type { LnbMode } from '../../devices/lnb/modes.js';
import type { LnbSettings } from '../../devices/lnb/types.js';
import type { RoachSettings } from '../../devices/roach/types.js';
import type { BeamSpec, Pointing, Site } from '../../targets/types.js';
import type { Endpoint } from './names.js';

export type OutputDatatype = 'cf32_le' | 'ci16_le';

interface CommonOutputSettings {
  name: string;
  /** How far the consumer may fall behind before it loses samples. */
  queueBytes?: number;
}

interface RotationSettings {
  /** Seconds of samples in each file. */
  rotateS?: number;
  /** When absent, nothing is ever deleted. */
  budgetBytes?: number;
}

export interface FilesOutputSettings extends CommonOutputSettings, RotationSettings {
  type: 'files';
  folder: string;
  /** All beams when absent, those added later too. */
  beams?: string[];
  datatype?: OutputDatatype;
}

export interface StdoutOutputSettings extends CommonOutputSettings {
  type: 'stdout';
  beam: string;
  datatype?: OutputDatatype;
}

export interface TcpOutputSettings extends CommonOutputSettings {
  type: 'tcp';
  beam: string;
  datatype?: OutputDatatype;
  address?: string;
  port: number;
}

/** With neither of the settings for rotation, each stream is one file that grows. */
export interface DownloadOutputSettings extends CommonOutputSettings, RotationSettings {
  type: 'download';
  /** Exactly one of `file`, `udp` and `folder` is given. A folder takes every carrier in view, and has no beam. */
  beam?: string;
  folder?: string;
  maxCarriers?: number;
  file?: string;
  udp?: Endpoint;
  /** The carrier's sky frequency. */
  frequencyHz?: number;
  symbolRate?: number;
  codeRate?: AnyCodeRate;
  goldCode?: number;
}

/** As many as the geostationary arc puts on one frequency in a horn's view, with some to spare. */
const USUAL_CARRIERS = 16;

/** How many beams of its own an output may need. */
export const carrierRoom = (output: OutputSettings): number =>
  output.type !== 'download' ? 0 : output.folder ? (output.maxCarriers ?? USUAL_CARRIERS) : 1;

/** The user's beams that an output names. */
export const beamsOf = (
  output: Pick<FilesOutputSettings, 'beams'> & { type: string; beam?: string },
): string[] => output.beams ?? (output.beam === undefined ? [] : [output.beam]);

export type OutputSettings =
  FilesOutputSettings | StdoutOutputSettings | TcpOutputSettings | DownloadOutputSettings;

export interface Timing {
  /** A live stream that gives no samples for this long is silent. */
  silenceS: number;
  /** The first wait before trying a failed part again. It doubles up to `maxRetryS`. */
  retryS: number;
  maxRetryS: number;
  /** How often the supplies and the ROACH are checked. */
  pollS: number;
  /** A pipeline that takes no samples for this long has hung. */
  watchdogS: number;
}

export const DEFAULT_TIMING: Timing = { silenceS: 2, retryS: 1, maxRetryS: 30, pollS: 1, watchdogS: 30 };

export interface StationLnbSettings extends LnbSettings {
  mode: LnbMode;
  /** What stopping the station does to the supplies. */
  onExit: 'off' | 'keep';
}

/** `source` and `array` hold only the keys that were given, so that flags can be spread over them. */
export interface StationSettings {
  name: string;
  /** The station file, if the settings come from one. */
  path?: string;
  /** Paths are absolute. Empty when the file names no source. */
  sources: string[];
  /** Play a file at its sample rate, as if it were live. */
  realtime: boolean;
  /** The sender waits for the station, as the rig's does, so that any socket buffer is large enough. */
  pacedSender?: boolean;
  source: SourceSettings & PacketSettings;
  array: ArraySettings;
  threads?: number;
  beams: BeamSpec[];
  maxBeams?: number;
  /** What beams that follow a satellite need to know. */
  steering: { site?: Site; pointing?: Pointing };
  lnb?: StationLnbSettings;
  roach?: RoachSettings;
  outputs: OutputSettings[];
  page: { enabled?: boolean; address?: string; port?: number; token?: string; allowedHosts?: string[] };
  supervisor: Timing;
}

/** What an empty station file gives. */
export const emptySettings = (): StationSettings => ({
  name: 'lnbeam',
  sources: [],
  realtime: false,
  source: {},
  array: {},
  beams: [],
  steering: {},
  outputs: [],
  page: {},
  supervisor: DEFAULT_TIMING,
});
