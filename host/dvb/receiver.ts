// The interface that each standard implements. `BlindReceiver` finds a carrier and offers it to them all.
import type { Address } from '../base/wasm/layout.js';
import type { Acquired } from './acquisition.js';
import type { CarrierFigures, ReceiverCounts, ReceiverState } from './types.js';

export interface Receiver {
  /** Whether the carrier has proved to be of this standard, and whether it has given good data, since `start`. */
  readonly proven: boolean;
  readonly decoded: boolean;
  /** Whether the carrier has gone, or has had long enough to prove itself. */
  readonly lost: boolean;
  /** Undefined while it has learnt nothing about the carrier. */
  readonly state: ReceiverState | undefined;
  /** Begins at the first sample that acquisition measured. */
  start(carrier: Acquired): void;
  /** Takes the next block of samples. */
  run(block: Address): void;
  /** Decodes what is left. The last block ended with `padding` zeros, and `silence` is a block of zeros. */
  finish(silence: Address, padding: number): void;
  /** Hands on any packets that it has been gathering. */
  handOn?(): void;
  figures(): Partial<CarrierFigures>;
  /** Over all the carriers that it was given. */
  counts(): Partial<ReceiverCounts> & Pick<ReceiverCounts, 'packets' | 'uncorrectable'>;
  constellation(): number[];
}
