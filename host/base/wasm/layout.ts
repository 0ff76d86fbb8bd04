import { LnbeamError } from '../errors.js';

/** A place in a WASM memory, in bytes. */
export type Address = number;

const PAGE_BYTES = 65536;
export const CACHE_LINE_BYTES = 64;
/** Keeps every address a positive 32-bit integer. */
const MAX_MEMORY_BYTES = 2 ** 31 - PAGE_BYTES;

/** Whole cache lines, and a spare one that lets a kernel read a whole vector at a region's last byte. */
export const paddedBytes = (bytes: number): number =>
  (Math.ceil(bytes / CACHE_LINE_BYTES) + 1) * CACHE_LINE_BYTES;

/** Plans a WASM memory: reserve every region, then allocate once. The first page is the module's own. */
export class Layout {
  private end = PAGE_BYTES;

  /** Returns the address of a new zeroed region, on a cache line. */
  reserve(bytes: number): Address {
    const address = this.end;
    this.end += paddedBytes(bytes);
    return address;
  }

  allocate(): WebAssembly.Memory {
    if (this.end > MAX_MEMORY_BYTES) {
      throw new LnbeamError(
        `This job needs ${Math.ceil(this.end / 2 ** 20)} MiB of working memory and the limit is 2048 MiB. ` +
          'Use fewer beams or channels, or a narrower --band.',
      );
    }
    const pages = Math.ceil(this.end / PAGE_BYTES);
    try {
      return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    } catch (cause) {
      throw new LnbeamError(
        `Cannot get ${Math.ceil(this.end / 2 ** 20)} MiB of working memory. Node also reserves 10 GiB of address space ` +
          'for it, which is never used: lift any `ulimit -v` or LimitAS, or set NODE_OPTIONS=--disable-wasm-trap-handler.',
        { cause },
      );
    }
  }
}
