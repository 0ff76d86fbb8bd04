// A load's header in shared memory. A load is the frames that one job needs beyond those of the job before it.

/** Further stretches of file in one load are read by the calling thread. */
export const MAX_EXTENTS = 4;

/** Indices into `LoadHeader.fields`. */
export const LoadField = {
  /** 1 once the load is finished. */
  done: 0,
  /** 1 if a file could not be read. */
  failed: 1,
  extents: 2,
  /** How many readings of the phase reference to take, where in the ring the first is centred, and the frames between them. */
  readings: 3,
  firstReadingPosition: 4,
  readingStepFrames: 5,
} as const;

/** Indices into one of `LoadHeader.extents`: a stretch of a file, and where in the ring it goes. */
export const ExtentField = {
  descriptor: 0,
  /** In bytes. */
  offset: 1,
  frames: 2,
  position: 3,
  /** Frames from the centre of the first reading to the start of the stretch. */
  fromFirstReading: 4,
} as const;

const FIELDS = Object.keys(LoadField).length;
const EXTENT_FIELDS = Object.keys(ExtentField).length;
const DOUBLES = 1 + MAX_EXTENTS * EXTENT_FIELDS;
export const LOAD_HEADER_BYTES =
  DOUBLES * Float64Array.BYTES_PER_ELEMENT + FIELDS * Int32Array.BYTES_PER_ELEMENT;

export class LoadHeader {
  /** One number: the milliseconds that loading took. */
  readonly busyMs: Float64Array;
  readonly extents: Float64Array[];
  readonly fields: Int32Array;

  constructor(buffer: ArrayBufferLike, address: number) {
    const doubles = new Float64Array(buffer, address, DOUBLES);
    this.busyMs = doubles.subarray(0, 1);
    this.extents = Array.from({ length: MAX_EXTENTS }, (_, n) =>
      doubles.subarray(1 + n * EXTENT_FIELDS, 1 + (n + 1) * EXTENT_FIELDS),
    );
    this.fields = new Int32Array(buffer, address + doubles.byteLength, FIELDS);
  }
}
