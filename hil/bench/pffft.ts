// The FFT beside PFFFT's SIMD build, in the same engine.
import { LANES } from '../../host/dsp/kernels.js';
import { fft } from '../measure/fft.js';
import { Random } from '../sky/random.js';
import { type BenchContext, type Figure, figure, forContext, inTurns, ratios, multiplied } from './figure.js';
import { type KernelCase, relativeError } from './kernel-bed.js';
import { fftCase } from './kernel-cases.js';
import { kernelTimer, TIMINGS_PER_REPEAT } from './stopwatch.js';

interface Pffft {
  HEAPF32: Float32Array;
  _pffft_new_setup(size: number, kind: number): number;
  _pffft_aligned_malloc(bytes: number): number;
  _pffft_transform(setup: number, input: number, output: number, work: number, direction: number): void;
  _pffft_zreorder(setup: number, input: number, output: number, direction: number): void;
}

const PACKAGE = '@echogarden/pffft-wasm';
const [COMPLEX, FORWARD] = [1, 0];
/** The thesis's job uses the first; wider and narrower bands, the rest. */
const SIZES = [512, 2048, 4096];

async function loadPffft(): Promise<Pffft | undefined> {
  try {
    return await ((await import(`${PACKAGE}/simd`)) as { default(): Promise<Pffft> }).default();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

/** Its faster transform, which like ours leaves the bins out of order. */
function pffftCase(peer: Pffft, size: number): Pick<KernelCase, 'run' | 'error'> {
  const setup = peer._pffft_new_setup(size, COMPLEX);
  const [input, output, work] = [0, 1, 2].map(() => peer._pffft_aligned_malloc(8 * size));
  const random = new Random(1, 'pffft');
  const expected = Float64Array.from({ length: 2 * size }, () => Math.fround(random.uniform() - 0.5));
  peer.HEAPF32.set(expected, input / 4);
  fft(expected);
  return {
    run: () => peer._pffft_transform(setup, input, output, work, FORWARD),
    error() {
      peer._pffft_zreorder(setup, output, work, FORWARD);
      return relativeError(peer.HEAPF32.subarray(work / 4), expected);
    },
  };
}

export async function benchFft(context: BenchContext): Promise<Figure[]> {
  const peer = await loadPffft();
  if (!peer)
    context.notice(`PFFFT is skipped: it is not installed. Run "npm install ${PACKAGE}" beside lnbeam.`);
  const figures: Figure[] = [];
  for (const size of SIZES) {
    const timeFour = kernelTimer(`FFT, ${size}`, fftCase(size));
    const [ours, theirs] = await inTurns({ ...context, repeats: TIMINGS_PER_REPEAT * context.repeats }, [
      () => timeFour() / LANES,
      ...(peer ? [kernelTimer(`PFFFT, ${size}`, pffftCase(peer, size))] : []),
    ]);
    figures.push(figure(`fft.${size}`, `${size} points, one transform`, 'µs', multiplied(ours, 1e6)));
    if (!theirs) continue;
    figures.push(
      forContext(figure(`fft.${size}.pffft`, '  PFFFT', 'µs', multiplied(theirs, 1e6))),
      figure(`fft.${size}.ratio`, '  speed against PFFFT', '×', ratios(theirs, ours)),
    );
  }
  return figures;
}
