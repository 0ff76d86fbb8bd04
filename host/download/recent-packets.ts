// The latest output of a decoder, kept to tell whether another is decoding the same carrier.
import { PACKET_BYTES, ERROR_BIT } from '../dvb/types.js';
import { PID, pidAt } from '../dvb/services/sections.js';

/** More than two decoders are ever apart: a quarter of a second of a fast carrier. */
const KEPT_BYTES = 2 ** 21;
const PROBES = 8;
/** Lower PIDs carry the standard's tables, which different streams may share. */
const FIRST_PAYLOAD_PID = 0x20;

export class RecentPackets {
  private readonly chunks: Uint8Array[] = [];
  private bytes = 0;

  add(packets: Uint8Array): void {
    this.chunks.push(packets);
    this.bytes += packets.length;
    while (this.bytes - this.chunks[0].length > KEPT_BYTES) this.bytes -= this.chunks.shift()!.length;
  }

  /** Whether at least half of a few good packets, spread over these, are among another's. */
  areIn(other: RecentPackets): boolean {
    const [own, theirs] = [Buffer.concat(this.chunks), Buffer.concat(other.chunks)];
    const good: number[] = [];
    for (let at = 0; at + PACKET_BYTES <= own.length; at += PACKET_BYTES) {
      const pid = pidAt(own, at + 1);
      if (!(own[at + 1] & ERROR_BIT) && pid >= FIRST_PAYLOAD_PID && pid !== PID.none) good.push(at);
    }
    const probes = good.filter((_, n) => n % Math.ceil(good.length / PROBES) === 0);
    const shared = probes.filter((at) => theirs.includes(own.subarray(at, at + PACKET_BYTES)));
    return probes.length > 0 && 2 * shared.length >= probes.length;
  }
}
