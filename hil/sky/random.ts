// Seeded random numbers, which are the same on every machine.
const GOLDEN_RATIO_WORD = 0x9e3779b9;
const WORD_RANGE = 2 ** 32;

function hash(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

/** One named stream of a scene's randomness. Adding a horn or a source leaves the other streams as they were. */
export class Random {
  private counter = 0;
  private readonly key: number;

  /** The seed of a scene that gives none is 1. */
  constructor(seed: number | undefined, stream: string) {
    this.key = [...`${seed ?? 1}/${stream}`].reduce((key, letter) => hash(key + letter.charCodeAt(0)), 0);
  }

  /** A stream that gives what this one would from here on. */
  copy(): Random {
    return Object.assign(new Random(0, ''), this);
  }

  word(): number {
    this.counter = (this.counter + GOLDEN_RATIO_WORD) | 0;
    return hash(hash(this.counter) ^ this.key);
  }

  /** In [0, 1). */
  uniform(): number {
    return (this.word() >>> 0) / WORD_RANGE;
  }
}
