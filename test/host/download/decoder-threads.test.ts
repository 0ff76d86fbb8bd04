import { expect, test } from 'vitest';
import { parseDatatype } from '../../../host/capture/datatype.js';
import { threadsForCarriers } from '../../../host/download/decoder-threads.js';

const threadCount = (symbolRates: number[], sampleRateHz: number, cores: number) =>
  new Set(
    threadsForCarriers(symbolRates, { datatype: parseDatatype('ri8'), channels: 4, sampleRateHz }, cores),
  ).size;

test('decoders share a thread only where that leaves no core idle', () => {
  expect(threadCount([14e6, 18e6], 200e6, 2)).toBe(1);
  expect(threadCount([14e6, 18e6], 200e6, 4)).toBe(2);
  expect(threadCount([14e6, 18e6], 60e6, 2)).toBe(2);
  expect(threadCount(Array(9).fill(20e6), 200e6, 2)).toBe(2);
});
