// The modes of DVB-S2 (ETSI EN 302 307-1): their sizes, constellations and thresholds.
import type { AnyCodeRate, Modulation } from '../types.js';

type S2CodeRate = Exclude<AnyCodeRate, '7/8'>;

/** A MODCOD at one frame length. There is one object for each, so modes can be compared with `===`. */
export interface Mode {
  /** The number in the physical-layer header, 1 to 28. */
  readonly modcod: number;
  readonly short: boolean;
  readonly modulation: Modulation;
  readonly codeRate: S2CodeRate;
  /** Such as `8PSK 3/4`. */
  readonly name: string;
  readonly bitsPerSymbol: number;
  /** Data symbols in a frame, without the header and the pilots. */
  readonly symbols: number;
  /** Bits in the LDPC codeword, in the BCH codeword that it protects, and in the baseband frame within that. */
  readonly ldpcBits: number;
  readonly bchBits: number;
  readonly basebandBits: number;
  /** The Es/N0 for quasi-error-free reception: the standard's table 13, and 0.25 dB more for short frames. */
  readonly thresholdDb: number;
  /** The constellation as re, im pairs of unit mean power, indexed by a symbol's bits with the first highest. */
  readonly points: Float32Array;
}

export const NORMAL_FRAME_BITS = 64800;
const SHORT_FRAME_BITS = 16200;
export const BASEBAND_HEADER_BYTES = 10;
/** The standard gives 0.2 to 0.3 dB. */
const SHORT_FRAME_LOSS_DB = 0.25;

/** BCH codeword bits in a normal frame, the errors that it corrects there, and its bits in a short frame. */
const CODES: Record<S2CodeRate, [normalBits: number, corrects: number, shortBits?: number]> = {
  '1/4': [16200, 12, 3240],
  '1/3': [21600, 12, 5400],
  '2/5': [25920, 12, 6480],
  '1/2': [32400, 12, 7200],
  '3/5': [38880, 12, 9720],
  '2/3': [43200, 10, 10800],
  '3/4': [48600, 12, 11880],
  '4/5': [51840, 12, 12600],
  '5/6': [54000, 10, 13320],
  '8/9': [57600, 8, 14400],
  '9/10': [58320, 8],
};
/** Every short frame corrects 12 errors, in a field of 14 bits. A normal frame's field has 16. */
const SHORT_BCH_PARITY_BITS = 12 * 14;

/** In the order of their numbers. `ringRatios` are the outer rings' radii over the innermost's. */
// prettier-ignore
const MODCODS: [Modulation, S2CodeRate, thresholdDb: number, ...ringRatios: number[]][] = [
  ['QPSK', '1/4', -2.35], ['QPSK', '1/3', -1.24], ['QPSK', '2/5', -0.3], ['QPSK', '1/2', 1],
  ['QPSK', '3/5', 2.23], ['QPSK', '2/3', 3.1], ['QPSK', '3/4', 4.03], ['QPSK', '4/5', 4.68],
  ['QPSK', '5/6', 5.18], ['QPSK', '8/9', 6.2], ['QPSK', '9/10', 6.42],
  ['8PSK', '3/5', 5.5], ['8PSK', '2/3', 6.62], ['8PSK', '3/4', 7.91],
  ['8PSK', '5/6', 9.35], ['8PSK', '8/9', 10.69], ['8PSK', '9/10', 10.98],
  ['16APSK', '2/3', 8.97, 3.15], ['16APSK', '3/4', 10.21, 2.85], ['16APSK', '4/5', 11.03, 2.75],
  ['16APSK', '5/6', 11.61, 2.7], ['16APSK', '8/9', 12.89, 2.6], ['16APSK', '9/10', 13.13, 2.57],
  ['32APSK', '3/4', 12.73, 2.84, 5.27], ['32APSK', '4/5', 13.64, 2.72, 4.87], ['32APSK', '5/6', 14.28, 2.64, 4.64],
  ['32APSK', '8/9', 15.69, 2.54, 4.33], ['32APSK', '9/10', 16.05, 2.53, 4.3],
];

/** Each point's ring, from the innermost, and its angle, in the order of its bits (figures 9 to 12). */
// prettier-ignore
const LAYOUTS: Record<Modulation, { rings: string; anglesDeg: number[] }> = {
  QPSK: { rings: '0000', anglesDeg: [45, -45, 135, -135] },
  '8PSK': { rings: '00000000', anglesDeg: [45, 0, 180, -135, 90, -45, 135, -90] },
  '16APSK': {
    rings: '1111111111110000',
    anglesDeg: [45, -45, 135, -135, 15, -15, 165, -165, 75, -75, 105, -105, 45, -45, 135, -135],
  },
  '32APSK': {
    rings: '11111111222222221010101022222222',
    anglesDeg: [
      45, 75, -45, -75, 135, 105, -135, -105, 22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5,
      15, 45, -15, -45, 165, 135, -165, -135, 0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135,
    ],
  },
};

function pointsOf(modulation: Modulation, ringRatios: number[]): Float32Array {
  const { rings, anglesDeg } = LAYOUTS[modulation];
  const radii = [...rings].map((ring) => [1, ...ringRatios][Number(ring)]);
  const rms = Math.hypot(...radii) / Math.sqrt(radii.length);
  return Float32Array.from(
    anglesDeg.flatMap((angleDeg, n) =>
      [Math.cos, Math.sin].map((part) => (radii[n] / rms) * part((angleDeg * Math.PI) / 180)),
    ),
  );
}

const modesOfLength = (short: boolean): Mode[] =>
  MODCODS.flatMap(([modulation, codeRate, thresholdDb, ...ringRatios], index) => {
    const [normalBits, corrects, shortBits] = CODES[codeRate];
    const bchBits = short ? shortBits : normalBits;
    if (bchBits === undefined) return [];
    const ldpcBits = short ? SHORT_FRAME_BITS : NORMAL_FRAME_BITS;
    const bitsPerSymbol = Math.log2(LAYOUTS[modulation].rings.length);
    return {
      modcod: index + 1,
      short,
      modulation,
      codeRate,
      name: `${modulation} ${codeRate}`,
      bitsPerSymbol,
      symbols: ldpcBits / bitsPerSymbol,
      ldpcBits,
      bchBits,
      basebandBits: bchBits - (short ? SHORT_BCH_PARITY_BITS : 16 * corrects),
      thresholdDb: thresholdDb + (short ? SHORT_FRAME_LOSS_DB : 0),
      points: pointsOf(modulation, ringRatios),
    };
  });

/** The 28 modes with normal frames, then the 24 with short ones. */
export const MODES: readonly Mode[] = [...modesOfLength(false), ...modesOfLength(true)];

/** Undefined for a dummy frame (0), a reserved number (29 to 31), and rate 9/10 in a short frame. */
export const modeOf = (modcod: number, short: boolean): Mode | undefined =>
  MODES.find((mode) => mode.modcod === modcod && mode.short === short);

/** The mode with a name such as `8PSK 3/4`, if there is one. */
export const modeNamed = (name: string, short = false): Mode | undefined =>
  MODES.find((mode) => mode.name === name && mode.short === short);

/** A whole frame's symbols: a header of 90, and 36 pilots after each 1,440 of data unless the frame ends there. */
export const frameSymbols = ({ symbols }: Mode, pilots: boolean): number =>
  90 + symbols + (pilots ? 36 * Math.floor((symbols - 1) / 1440) : 0);

/** The bits of stream that each symbol on the air carries, with every header and parity bit left out. */
export const usefulBitsPerSymbol = (mode: Mode, pilots: boolean): number =>
  (mode.basebandBits - 8 * BASEBAND_HEADER_BYTES) / frameSymbols(mode, pilots);
