// A DVB-S modulator (EN 300 421): transport packets in, complex baseband out.
import type { CodeRate } from '../../host/dvb/types.js';
import { UsageError } from '../../host/base/errors.js';
import { InnerCoder } from './inner-coder.js';
import { CODED_BYTES, outerCode, type PacketSource } from './outer-coder.js';

export interface TransmitterOptions {
  sampleRateHz: number;
  symbolRate: number;
  codeRate: CodeRate;
  packets: PacketSource;
  /** 0.35 by default, as the standard has it. */
  rollOff?: number;
  /** Mirrors the spectrum. */
  inverted?: boolean;
  /** Symbols, whole or not, from the start of packet 0 to the first sample; 0 by default. */
  startSymbol?: number;
  /** May spoil each 204-byte Reed-Solomon word before it is interleaved, to test a receiver. */
  damage?: (word: Uint8Array, index: number) => void;
}

/** The pulse is 24 symbols long: three table look-ups of eight symbols each, for I and for Q. */
const GROUPS = 3;
const SPAN_SYMBOLS = 8 * GROUPS;
/** Rounding time to 1/256 symbol leaves errors 53 dB down. */
const PHASES = 256;
const ROW = GROUPS * 256;

/** The root-raised-cosine pulse of unit energy, at `t` symbols. */
export function rootRaisedCosine(t: number, rollOff: number): number {
  // Step off the removable singularities.
  if (Math.abs(t) < 1e-6 || Math.abs(Math.abs(4 * rollOff * t) - 1) < 1e-6) t += 1e-5;
  const numerator =
    Math.sin(Math.PI * t * (1 - rollOff)) + 4 * rollOff * t * Math.cos(Math.PI * t * (1 + rollOff));
  return numerator / (Math.PI * t * (1 - (4 * rollOff * t) ** 2));
}

const waveforms = new Map<number, Float32Array>();

/** The summed pulses of every pattern of eight bits, at [phase][group][pattern]. Bit 0 is the newest symbol. */
function waveformTable(rollOff: number): Float32Array {
  let table = waveforms.get(rollOff);
  if (table) return table;
  waveforms.set(rollOff, (table = new Float32Array(PHASES * ROW)));
  for (let entry = 0; entry < PHASES * GROUPS; entry++) {
    const newest = (Math.floor(entry / GROUPS) + 0.5) / PHASES + 8 * (entry % GROUPS) - SPAN_SYMBOLS / 2;
    const taps = Array.from(
      { length: 8 },
      (_, age) => Math.SQRT1_2 * rootRaisedCosine(newest + age, rollOff),
    );
    const sums = table.subarray(256 * entry);
    sums[0] = taps.reduce((sum, tap) => sum + tap);
    for (let pattern = 1; pattern < 256; pattern++) {
      const age = 31 - Math.clz32(pattern);
      sums[pattern] = sums[pattern ^ (1 << age)] - 2 * taps[age];
    }
  }
  return table;
}

/** An endless carrier of unit power, centred on 0 Hz. Its samples do not depend on how they are asked for. */
export class DvbsTransmitter {
  private readonly words: Generator<Uint8Array, never>;
  private readonly coder: InnerCoder;
  private readonly table: Float32Array;
  private readonly symbolsPerSample: number;
  private readonly senseOfQ: number;
  private readonly bits = new Uint8Array(16 * CODED_BYTES + 1);
  private bitsRead = 0;
  private bitsEnd = 0;
  private recentI = 0;
  private recentQ = 0;
  /** Time since the middle symbol of the registers; a whole symbol or more means that they must shift. */
  private clockSymbols: number;

  constructor(options: TransmitterOptions) {
    const { sampleRateHz, symbolRate, rollOff = 0.35, startSymbol = 0 } = options;
    if (!(symbolRate > 0 && symbolRate * (1 + rollOff) <= sampleRateHz * (1 + 1e-9))) {
      throw new UsageError(
        `A DVB-S carrier of ${symbolRate} Bd does not fit in ${sampleRateHz} samples a second. ` +
          `Give a symbol rate above 0 and at most ${Math.floor(sampleRateHz / (1 + rollOff))}.`,
      );
    }
    this.words = outerCode(options.packets, options.damage);
    this.coder = new InnerCoder(options.codeRate);
    this.table = waveformTable(rollOff);
    this.symbolsPerSample = symbolRate / sampleRateHz;
    this.senseOfQ = options.inverted ? -1 : 1;
    this.clockSymbols = startSymbol + SPAN_SYMBOLS / 2 + 1;
  }

  /** Fills `samples` with the next re, im pairs. */
  fill(samples: Float32Array): void {
    const { table, bits, symbolsPerSample, senseOfQ } = this;
    let { recentI: i, recentQ: q, clockSymbols: clock } = this;
    for (let n = 0; n < samples.length; n += 2, clock += symbolsPerSample) {
      for (; clock >= 1; clock--) {
        if (this.bitsEnd - this.bitsRead < 2) this.encodePacket();
        i = (i << 1) | bits[this.bitsRead++];
        q = (q << 1) | bits[this.bitsRead++];
      }
      const row = ((clock * PHASES) | 0) * ROW;
      samples[n] =
        table[row + (i & 255)] + table[row + 256 + ((i >> 8) & 255)] + table[row + 512 + ((i >> 16) & 255)];
      samples[n + 1] =
        senseOfQ *
        (table[row + (q & 255)] + table[row + 256 + ((q >> 8) & 255)] + table[row + 512 + ((q >> 16) & 255)]);
    }
    this.recentI = i;
    this.recentQ = q;
    this.clockSymbols = clock;
  }

  private encodePacket(): void {
    this.bits.copyWithin(0, this.bitsRead, this.bitsEnd);
    this.bitsEnd = this.coder.encode(this.words.next().value, this.bits, this.bitsEnd - this.bitsRead);
    this.bitsRead = 0;
  }
}

/** Bits into the convolutional coder for each symbol out. */
export function bitsPerSymbol(codeRate: CodeRate): number {
  const [bitsIn, bitsOut] = codeRate.split('/').map(Number);
  return (2 * bitsIn) / bitsOut;
}

/** The transport packets that a carrier sends each second. */
export const packetsPerSecond = (symbolRate: number, codeRate: CodeRate): number =>
  (symbolRate * bitsPerSymbol(codeRate)) / (8 * CODED_BYTES);
