import { type Address, Layout, paddedBytes } from './layout.js';

/** A WASM memory of a fixed size, for an owner that learns what it needs only as it goes. Nothing is given back. */
export class Arena {
  readonly memory: WebAssembly.Memory;
  private next: number;

  constructor(bytes: number) {
    const layout = new Layout();
    this.next = layout.reserve(bytes);
    this.memory = layout.allocate();
  }

  /** Returns the address of a new zeroed region, on a cache line and with a spare line after it. */
  take(bytes: number): Address {
    const address = this.next;
    this.next += paddedBytes(bytes);
    return address;
  }
}
