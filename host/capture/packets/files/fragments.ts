// Joins IP fragments, in bounded memory.

const MAX_DATAGRAM_BYTES = 65535;
/** Fragments begin at multiples of this. */
const UNIT_BYTES = 8;
const MAX_PENDING = 64;
/** A datagram that is not whole after this many other fragments is given up, long before its 16-bit ID recurs. */
const MAX_AGE = 8192;

export interface Fragment {
  /** These three tell datagrams apart. */
  source: number;
  destination: number;
  id: number;
  offset: number;
  last: boolean;
}

interface Pending extends Pick<Fragment, 'source' | 'destination' | 'id'> {
  /** The count of fragments when its first came. */
  born: number;
  /** Known once the last fragment has come. */
  length: number;
  bytes: Buffer;
  covered: Uint8Array;
}

export class Reassembler {
  /** Datagrams that were begun and have not been completed. */
  incomplete = 0;
  private readonly pending: Pending[] = [];
  private readonly spare: Pending[] = [];
  private clock = 0;

  /** Returns the whole datagram once this fragment completes it; it is valid until the next call. */
  add(fragment: Fragment, data: Uint8Array): Buffer | undefined {
    const end = fragment.offset + data.length;
    if (end > MAX_DATAGRAM_BYTES) return undefined;
    const datagram = this.find(fragment);
    datagram.bytes.set(data, fragment.offset);
    datagram.covered.fill(
      1,
      fragment.offset / UNIT_BYTES,
      (fragment.last ? Math.ceil : Math.floor)(end / UNIT_BYTES),
    );
    if (fragment.last) datagram.length = end;
    if (datagram.covered.indexOf(0) * UNIT_BYTES < datagram.length) return undefined;
    this.retire(this.pending.indexOf(datagram));
    this.incomplete--;
    return datagram.bytes.subarray(0, datagram.length);
  }

  private find({ source, destination, id }: Fragment): Pending {
    const born = this.clock++;
    while (this.pending.length > 0 && born - this.pending[0].born > MAX_AGE) this.retire(0);
    const known = this.pending.findLast(
      (p) => p.id === id && p.source === source && p.destination === destination,
    );
    if (known) return known;
    if (this.pending.length === MAX_PENDING) this.retire(0);
    const { bytes, covered } = this.spare.pop() ?? {
      bytes: Buffer.allocUnsafeSlow(MAX_DATAGRAM_BYTES),
      // The spare unit is never covered, so a search for a hole always finds one.
      covered: new Uint8Array(Math.ceil(MAX_DATAGRAM_BYTES / UNIT_BYTES) + 1),
    };
    const datagram = { source, destination, id, born, length: Infinity, bytes, covered: covered.fill(0) };
    this.pending.push(datagram);
    this.incomplete++;
    return datagram;
  }

  private retire(index: number): void {
    this.spare.push(...this.pending.splice(index, 1));
  }
}
