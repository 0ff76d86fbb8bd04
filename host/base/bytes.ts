/** The bytes of a view, as a Buffer over the same memory. */
export const bufferOf = (view: ArrayBufferView): Buffer =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/**
 * Copies all of `from` into `to`, starting `offsetBytes` into it. Buffer's `fill` is a plain memcpy, while
 * `TypedArray.set` on shared memory copies word by word, and is up to ten times slower.
 */
export function copyBytes(from: Uint8Array, to: ArrayBufferView, offsetBytes = 0): void {
  if (from.length > 0) Buffer.from(to.buffer, to.byteOffset + offsetBytes, from.length).fill(from);
}
