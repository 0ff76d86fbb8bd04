// What the pipeline gives to an output, and what an output does with it.
import type { Annotation, OutputFormat } from '../../engine/types.js';
import type { Trouble } from '../status/faults.js';
import type { CarrierScan } from '../carrier-finder.js';
import type { DownloadStatus, OutputStatus, StationBeamStatus } from '../types.js';
import type { SupervisedDecoder } from './supervised-decoder.js';

/** How long a consumer has to take what is queued for it when the station stops. */
export const CLOSE_GRACE_S = 3;

/** Starts the ids of the beams that downloads have of their own. No user's beam can have such an id. */
export const CARRIER_PREFIX = 'carrier:';

/** What a download shows while it has no carrier, so that nothing old looks live. */
// prettier-ignore
export const NOT_RECEIVING: Partial<DownloadStatus> = {
  locked: false, frequencyHz: null, standard: null, modulation: null, codeRate: null, symbolRate: null,
  merDb: null, marginDb: null, bitsPerS: null, duplicateOf: null, constellation: [],
};

/** What an output knows of the beams before the first block. */
export interface OutputSource {
  format: OutputFormat;
  /** The source cannot wait for an output. */
  live: boolean;
}

/** A block of the pipeline. Its indices run on across restarts of the pipeline. */
export interface StationBlock {
  format: OutputFormat;
  /** How many the array has. */
  channels: number;
  sampleStart: number;
  sampleCount: number;
  /** When its first sample was taken, if that is known, in milliseconds since 1970 UTC. */
  timeMs?: number;
  /** True when every beam is all zeros: the input was lost, or no channel was locked. */
  silent?: boolean;
  /** `samples` is valid only during `offer`. `aim` says in words what the beam was asked to do. */
  beams: { id: string; aim: string; samples: Float32Array }[];
  /** The downloads' own beams. */
  carrierBeams?: { id: string; samples: Float32Array }[];
  annotations: Annotation[];
}

export interface Output {
  readonly name: string;
  /** The beam that it cannot do without, if there is one. */
  readonly beam?: string;
  /** What stops it from working now. */
  readonly trouble: Trouble | undefined;
  /** What is wrong with the signal in its beam. That says nothing while the array is not locked. */
  readonly signalTrouble?: Trouble;
  readonly decoders?: readonly SupervisedDecoder[];
  /** Grows when it loses data. */
  readonly losses: number;
  /** Chooses its carriers after each scan. Scans are made only while some download needs them. */
  onScan?(scan: CarrierScan, userBeams: readonly StationBeamStatus[]): void;
  /** Takes a copy, or drops the block and counts it. Never waits. */
  offer(block: StationBlock): void;
  /** Resolves when `offer` would not drop this block, or the output is closed. Only a file's samples wait for it. */
  ready?(block: StationBlock): Promise<unknown>;
  status(): OutputStatus | DownloadStatus | DownloadStatus[];
  /** Delivers what is queued, within `CLOSE_GRACE_S` unless `patient`, and counts the rest as dropped. */
  close(patient: boolean): Promise<void>;
}

export type SampleCounts = Pick<
  OutputStatus,
  'offeredSamples' | 'writtenSamples' | 'droppedSamples' | 'queuedSamples'
>;

/** Every sample that is offered ends as written or dropped. */
export class SampleCounter {
  offered = 0;
  written = 0;
  dropped = 0;

  counts(): SampleCounts {
    return {
      offeredSamples: this.offered,
      writtenSamples: this.written,
      droppedSamples: this.dropped,
      queuedSamples: this.offered - this.written - this.dropped,
    };
  }
}
