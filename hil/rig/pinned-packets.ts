// Pins decoded packets in a few short digests, so that a regression case needs no copy of them.
import { createHash } from 'node:crypto';
import { isFlagged, splitPackets } from '../dvbs/message.js';

const RUNS = 16;
/** A receiver that locks a little sooner or later is no regression, so this share at each end is not pinned. */
export const UNPINNED_SHARE = 0.02;
const DIGEST_DIGITS = 12;
const PACKET_DIGEST_BYTES = 8;

/** The packets of a transport stream that are not marked as damaged. */
export const goodPackets = (stream: Uint8Array): Buffer[] =>
  splitPackets(stream).filter((packet) => !isFlagged(packet));

const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

const digestsOf = (stream: Uint8Array): Buffer =>
  Buffer.concat(goodPackets(stream).map((packet) => sha256(packet).subarray(0, PACKET_DIGEST_BYTES)));

const pinOf = (digests: Buffer, first: number, count: number): string =>
  `${count}:${sha256(digests.subarray(PACKET_DIGEST_BYTES * first, PACKET_DIGEST_BYTES * (first + count)))
    .toString('hex')
    .slice(0, DIGEST_DIGITS)}`;

/** The good packets as consecutive runs, each written as its length and its digest. */
export function pinsOf(stream: Uint8Array): string[] {
  const digests = digestsOf(stream);
  const packets = digests.length / PACKET_DIGEST_BYTES;
  const margin = Math.floor(UNPINNED_SHARE * packets);
  const runs = Math.min(RUNS, packets - 2 * margin);
  const edge = (run: number): number => margin + Math.round((run * (packets - 2 * margin)) / runs);
  return Array.from({ length: runs }, (_, run) => pinOf(digests, edge(run), edge(run + 1) - edge(run)));
}

/** Each pin whose packets the stream holds, unchanged and after those of the pin before; `missing` for any other. */
export function findPins(stream: Uint8Array, pins: readonly string[]): string[] {
  const digests = digestsOf(stream);
  const packets = digests.length / PACKET_DIGEST_BYTES;
  let next = 0;
  return pins.map((pin) => {
    const count = parseInt(pin);
    for (let first = next; first + count <= packets; first++) {
      if (pinOf(digests, first, count) !== pin) continue;
      next = first + count;
      return pin;
    }
    return 'missing';
  });
}
