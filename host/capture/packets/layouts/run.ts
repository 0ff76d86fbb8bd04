// Packets that lie end to end in a file, where their own headers give their lengths.
import type { PacketStart } from '../feed.js';
import { MAX_PACKET_BYTES, type PacketLayout } from './layout.js';
import { SpeadHeader } from './spead.js';
import { isDifi, vitaLength } from './vita49.js';

const spead = new SpeadHeader();

/** The length of the packet that starts here; undefined when its header does not say. */
export function ownLength(protocol: PacketLayout['protocol'], next: PacketStart): number | undefined {
  let length = protocol === 'vita49' ? vitaLength(next) : 0;
  if (protocol === 'spead' && spead.read(next)) length = spead.bytes + spead.payloadBytes;
  return length > 0 && length <= MAX_PACKET_BYTES ? length : undefined;
}

/** The preset of a file that plainly starts with a packet. */
export function runProtocol(head: Buffer): 'spead' | 'difi' | undefined {
  const first = { bytes: head, start: 0, captured: head.length };
  return spead.read(first) ? 'spead' : isDifi(first) ? 'difi' : undefined;
}
