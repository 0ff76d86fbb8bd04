// The parts of the benchmark, in the order in which they run.
import { benchChain } from './chain.js';
import { benchDvbs, benchDvbs2 } from './dvb.js';
import { benchPower } from './energy.js';
import type { BenchContext, Figure } from './figure.js';
import { benchFile } from './file.js';
import { benchKernels } from './kernels.js';
import { benchGrowth, benchMemory, benchSky } from './memory.js';
import { benchOverload } from './overload.js';
import { benchFft } from './pffft.js';
import { benchRadios } from './radios.js';
import { benchSerial } from './serial.js';
import { benchShortJobs } from './short-jobs.js';
import { benchUdp } from './udp.js';

export interface BenchSection {
  title: string;
  run(context: BenchContext): Promise<Figure[]>;
}

export const SECTIONS: Record<string, BenchSection> = {
  kernels: {
    title: 'Kernels, one core; a point is one sample of four channels or blocks',
    run: benchKernels,
  },
  fft: { title: 'FFT, one core', run: benchFft },
  memory: { title: 'From memory', run: benchMemory },
  sky: { title: 'The sky as the phase reference, from memory', run: benchSky },
  serial: { title: 'Work that no worker can take, from a file on one thread', run: benchSerial },
  file: { title: 'From a file, whole process', run: benchFile },
  chain: { title: 'From a file to decoded packets, whole process', run: benchChain },
  short: { title: 'Short jobs, whole process', run: benchShortJobs },
  udp: { title: 'From loopback UDP, with the sender on the same cores', run: benchUdp },
  overload: { title: 'Offered 1.5 times the rate that is held', run: benchOverload },
  growth: { title: 'Other jobs, from memory, one core', run: benchGrowth },
  radios: { title: 'Separate radios, from memory, once they are aligned', run: benchRadios },
  dvbs: { title: 'DVB-S receiver, one core', run: benchDvbs },
  dvbs2: { title: 'DVB-S2 receiver, one core', run: benchDvbs2 },
  power: { title: 'Power', run: benchPower },
};

/** The section of the figures that are measured on the user's own job. */
export const OWN_JOB = 'job';

export const titleOf = (section: string | undefined): string =>
  section === OWN_JOB
    ? 'Your job'
    : section && Object.hasOwn(SECTIONS, section)
      ? SECTIONS[section].title
      : 'Other figures';
