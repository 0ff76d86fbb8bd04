// Measures the bit error rate after the Viterbi decoder, through the whole receiver, against the bits that were sent.
import { BlindReceiver } from '../../host/dvb/blind-receiver.js';
import type { CodeRate, ReceiverStatus } from '../../host/dvb/types.js';
import { LnbeamError } from '../../host/base/errors.js';
import { esN0DbOf, DvbsLink, type LinkOptions } from './link.js';
import { auditMessage, messagePackets, type PacketAudit } from './message.js';
import { CODED_BYTES, outerCode } from './outer-coder.js';
import { bitsPerSymbol } from './transmitter.js';

/** EN 300 421, table 3: the Eb/N0 by which the error rate after Viterbi must be down to 2×10⁻⁴. */
export const REQUIRED_EB_N0_DB: Record<CodeRate, number> = {
  '1/2': 4.5,
  '2/3': 5,
  '3/4': 5.5,
  '5/6': 6,
  '7/8': 6.4,
};
export const REQUIRED_BER = 2e-4;

export interface ErrorRate extends PacketAudit {
  bits: number;
  ber: number;
  status: ReceiverStatus;
}

const MESSAGE = 'Error rates are measured against what was sent.';
const PUSH_SAMPLES = 65536;
/** Left out at both ends: the decoder's own delay, and the silence that flushes it. */
const EDGE_BYTES = { first: 64, last: 2048 };
/** The decoded bits are placed among the sent ones once, by this many bytes. Any later slip counts as errors. */
const MATCHED_BYTES = 64;
const SEARCHED_BITS = 65536;

const ONES = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll('0', '').length);

function differences(decoded: Uint8Array, sent: Uint8Array, sentBit: number): number {
  let count = 0;
  for (let n = 0, byte = sentBit >> 3; n < decoded.length; n++, byte++) {
    count += ONES[decoded[n] ^ ((((sent[byte] << 8) | sent[byte + 1]) >> (8 - (sentBit & 7))) & 0xff)];
  }
  return count;
}

/** By default a 20 MBd carrier, 3 MHz off centre in 50 MS/s, acquired with no hints. */
export function measureErrorRate(
  codeRate: CodeRate,
  ebN0Db: number,
  bits: number,
  changes: Partial<LinkOptions> = {},
): ErrorRate {
  const packets = messagePackets(MESSAGE);
  const options = { sampleRateHz: 50e6, symbolRate: 20e6, offsetHz: 3e6, startSymbol: 77.3, ...changes };
  const link = new DvbsLink({ ...options, codeRate, packets, esN0Db: esN0DbOf(ebN0Db, codeRate) });
  const [output, viterbi]: Uint8Array[][] = [[], []];
  const receiver = new BlindReceiver({
    sampleRateHz: options.sampleRateHz,
    onPackets: (decoded) => output.push(decoded),
    onDecodedBytes: (bytes) => viterbi.push(bytes.slice()),
  });
  const symbols = (bits + 8 * (EDGE_BYTES.first + EDGE_BYTES.last)) / bitsPerSymbol(codeRate);
  for (let left = (symbols * options.sampleRateHz) / options.symbolRate; left > 0; left -= PUSH_SAMPLES) {
    receiver.push(link.next(PUSH_SAMPLES));
  }
  receiver.flush();
  const decoded = Buffer.concat(viterbi).subarray(EDGE_BYTES.first, -EDGE_BYTES.last);
  if (decoded.length === 0)
    throw new LnbeamError(`The receiver did not lock at rate ${codeRate} and ${ebN0Db} dB.`);

  const words = outerCode(packets);
  const length = Math.ceil((decoded.length + SEARCHED_BITS / 8) / CODED_BYTES) + 1;
  const sent = Buffer.concat(Array.from({ length }, () => words.next().value));
  // The decoder cannot tell a half turn, which inverts every bit, so the best match is the furthest from half.
  let best = { bit: 0, excess: 0 };
  for (let bit = 0; bit < SEARCHED_BITS; bit++) {
    const excess = differences(decoded.subarray(0, MATCHED_BYTES), sent, bit) - 4 * MATCHED_BYTES;
    if (Math.abs(excess) > Math.abs(best.excess)) best = { bit, excess };
  }
  const compared = 8 * decoded.length;
  const different = differences(decoded, sent, best.bit);
  const ber = (best.excess > 0 ? compared - different : different) / compared;
  return { bits: compared, ber, status: receiver.status(), ...auditMessage(Buffer.concat(output), MESSAGE) };
}
