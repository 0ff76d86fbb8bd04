// Every way in which the soft bits of a QPSK carrier can stand for the code's X and Y outputs.
import { CODE_RATES, type CodeRate } from '../types.js';
import { VECTOR_BYTES } from '../../dsp/kernels.js';

/** What is sent in one period, in order, from EN 300 421's table 2. Even places go on I, and odd ones on Q. */
const SENT: Record<CodeRate, string> = {
  '1/2': 'X1 Y1',
  '2/3': 'X1 Y1 Y2 X3 Y3 Y4',
  '3/4': 'X1 Y1 Y2 X3',
  '5/6': 'X1 Y1 Y2 X3 Y4 X5',
  '7/8': 'X1 Y1 Y2 Y3 Y4 X5 Y6 X7',
};
/** The Eb/N0 of EN 300 421's table 3, times the useful bits in a symbol. */
export const REQUIRED_ES_N0_DB = { '1/2': 4.15, '2/3': 5.89, '3/4': 6.91, '5/6': 7.86, '7/8': 8.48 };
const NOT_SENT = 0xff;
/** At this rate both senses of the spectrum give codewords, so only the sync bytes can tell which was sent. */
export const AMBIGUOUS_RATE: CodeRate = '5/6';

/** A half turn inverts every decoded bit and is left to the sync bytes, so four of the eight orientations remain. */
export interface Hypothesis {
  codeRate: CodeRate;
  inverted: boolean;
  /** Symbols from the start of a period to the start of a frame. */
  lagSymbols: number;
  bitsPerSymbol: number;
  /** The arguments of the `depuncture` kernel. */
  pattern: Uint8Array;
  inStep: number;
  outStep: number;
}

function hypothesesOf(codeRate: CodeRate): Hypothesis[] {
  const places = SENT[codeRate]
    .split(' ')
    .map(([output, bit]) => 2 * (Number(bit) - 1) + 'XY'.indexOf(output));
  const periodBytes = 2 * ((Math.max(...places) >> 1) + 1);
  const periods = Math.floor(VECTOR_BYTES / periodBytes);
  const [inStep, outStep] = [periods * places.length, periods * periodBytes];
  return (codeRate === AMBIGUOUS_RATE ? [false] : [false, true]).flatMap((inverted) =>
    [0, 1].flatMap((swapped) => {
      // Swapping I and Q mirrors the spectrum, as does negating one of them; doing both is a quarter turn.
      const negated = inverted !== (swapped === 1);
      const pattern = new Uint8Array(2 * VECTOR_BYTES).fill(NOT_SENT, VECTOR_BYTES);
      for (let n = 0; n < inStep; n++) {
        if (negated && n % 2 === 1) pattern[n] = 0xff;
        const place = Math.floor(n / places.length) * periodBytes + places[n % places.length];
        pattern[VECTOR_BYTES + place] = n ^ swapped;
      }
      const common = { codeRate, inverted, bitsPerSymbol: outStep / inStep, pattern, inStep, outStep };
      return Array.from({ length: places.length / 2 }, (_, lagSymbols) => ({ ...common, lagSymbols }));
    }),
  );
}

export const HYPOTHESES = Object.fromEntries(CODE_RATES.map((rate) => [rate, hypothesesOf(rate)])) as Record<
  CodeRate,
  Hypothesis[]
>;
