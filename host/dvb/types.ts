// What goes into a receiver, and what it reports.

/** The code rates of DVB-S. */
export const CODE_RATES = ['1/2', '2/3', '3/4', '5/6', '7/8'] as const;
export type CodeRate = (typeof CODE_RATES)[number];
/** The code rates of either standard. */
export const ALL_CODE_RATES = [...CODE_RATES, '1/4', '1/3', '2/5', '3/5', '4/5', '8/9', '9/10'] as const;
export type AnyCodeRate = (typeof ALL_CODE_RATES)[number];
export type Modulation = 'QPSK' | '8PSK' | '16APSK' | '32APSK';
/** DVB-S2X is recognised, and not decoded. */
export type Standard = 'DVB-S' | 'DVB-S2' | 'DVB-S2X';

/** A transport packet's length, its first byte, and the transport-error bit of its second. */
export const PACKET_BYTES = 188;
export const SYNC_BYTE = 0x47;
export const ERROR_BIT = 0x80;
export const MAX_GOLD_CODE = 2 ** 18 - 3;

/** What is known of the carrier. All of it is optional, and a wrong width, rate or code costs only time. */
export interface CarrierHints {
  /** Roughly where the carrier's centre is, from 0 Hz of the samples. Carriers elsewhere are then left alone. */
  offsetHz?: number;
  /** Roughly how wide it is, as a scan measures it. */
  bandwidthHz?: number;
  /** Within 2%. */
  symbolRate?: number;
  codeRate?: AnyCodeRate;
  /** The number of DVB-S2's scrambling sequence. Sequence 0 is always tried too. */
  goldCode?: number;
  /** If the samples are a beam: the width that is flat about 0 Hz, and that of the roll-off on each side of it. */
  passband?: { widthHz: number; edgeHz: number };
}

export interface ReceiverOptions {
  sampleRateHz: number;
  hints?: CarrierHints;
  /** The source cannot wait, so the receiver may search an empty band less often, and iterate less when behind. */
  live?: boolean;
  /** How far it is behind a live source, from 0 up to 1, where samples are dropped. */
  backlog?(): number;
  /** Gets whole transport packets, in order, to keep. `streamId` is null unless the carrier has several streams. */
  onPackets(packets: Uint8Array, streamId: number | null): void;
  /** Gets the whole baseband frames of DVB-S2's generic streams, headers included, to keep. */
  onGenericFrames?(frames: Uint8Array, streamId: number | null): void;
  /** DVB-S: gets the bytes that leave the Viterbi decoder, in any bit alignment and polarity, until it returns. */
  onDecodedBytes?(bytes: Uint8Array): void;
}

/**
 * `searching`: no verdict yet, or the lock was just lost. `no-carrier`: nothing that has a symbol clock.
 * `too-weak`: a carrier too noisy to decode, or to tell what it is. `not-dvbs`: a clear carrier of another kind.
 */
export type ReceiverState = 'searching' | 'locked' | 'no-carrier' | 'too-weak' | 'not-dvbs';

/** What the carrier is like now. A figure is null until it has been measured, or if its standard has none. */
export interface CarrierFigures {
  standard: Standard | null;
  /** The carrier's centre, from 0 Hz of the samples. */
  offsetHz: number | null;
  symbolRate: number | null;
  /** Where the mode changes from frame to frame, these and `marginDb` are those of the commonest mode. */
  modulation: Modulation | null;
  codeRate: AnyCodeRate | null;
  frameSize: 'normal' | 'short' | null;
  pilots: boolean | null;
  rollOff: number | null;
  /** Whether the spectrum is mirrored (I and Q swapped). */
  inverted: boolean | null;
  /** The modulation error ratio over about the last million symbols. */
  merDb: number | null;
  /** The MER less the Es/N0 that the standard requires for the mode. */
  marginDb: number | null;
}

/** One input stream of a DVB-S2 carrier. */
export interface StreamCounts {
  /** The input stream identifier; null on a carrier with a single stream. */
  id: number | null;
  kind: 'transport' | 'generic';
  frames: number;
  packets: number;
  uncorrectable: number;
}

/** The frames of one DVB-S2 mode. */
export interface ModeCounts {
  modulation: Modulation;
  codeRate: AnyCodeRate;
  frameSize: 'normal' | 'short';
  pilots: boolean;
  frames: number;
  frameErrors: number;
}

/** Counts since the start. */
export interface ReceiverCounts {
  /** Packets put out, the uncorrectable ones included. */
  packets: number;
  /** Packets put out with the transport-error bit. */
  uncorrectable: number;
  /** DVB-S: the bit error rates before and after the Viterbi decoder. */
  berBeforeViterbi: number | null;
  berAfterViterbi: number | null;
  /** DVB-S2: frames that carried data, and those among them that failed. */
  frames: number;
  frameErrors: number;
  /** DVB-S2: the mean number of LDPC iterations for each frame. */
  iterations: number | null;
  /** DVB-S2: frames that were allowed fewer iterations, because the receiver was behind a live source. */
  hurriedFrames: number;
  /** Frames with a DVB-S2X header, which are skipped. */
  s2xFrames: number;
  modes: ModeCounts[];
  streams: StreamCounts[];
}

/** Plain data. */
export interface ReceiverStatus extends CarrierFigures, ReceiverCounts {
  state: ReceiverState;
  /** How often the carrier had to be acquired again. Packets are missing at each. */
  lockLosses: number;
  /** Recent symbols as re, im pairs, scaled so that the ideal points have a mean power of 1. */
  constellation: number[];
}

// prettier-ignore
export const NO_CARRIER: Readonly<CarrierFigures> = {
  standard: null, offsetHz: null, symbolRate: null, modulation: null, codeRate: null, frameSize: null,
  pilots: null, rollOff: null, inverted: null, merDb: null, marginDb: null,
};

/** The status before any samples. */
// prettier-ignore
export const UNMEASURED: Readonly<ReceiverStatus> = {
  ...NO_CARRIER, state: 'searching', packets: 0, uncorrectable: 0, berBeforeViterbi: null, berAfterViterbi: null,
  frames: 0, frameErrors: 0, iterations: null, hurriedFrames: 0, s2xFrames: 0, modes: [], streams: [],
  lockLosses: 0, constellation: [],
};

/** Whether any packet or frame has come out right. */
export const hasDecoded = (counts: ReceiverCounts): boolean =>
  counts.packets > counts.uncorrectable || counts.frames > counts.frameErrors;
