import type { Worker } from 'node:worker_threads';
import { expect, it, vi } from 'vitest';
import { DvbsLink } from '../../../hil/dvbs/link.js';
import { auditMessage, messagePackets } from '../../../hil/dvbs/message.js';
import { BlindReceiver } from '../../../host/dvb/blind-receiver.js';
import { DecoderThread } from '../../../host/dvb/decoder-thread.js';
import { ThreadedDecoder } from '../../../host/dvb/threaded-decoder.js';

const MESSAGE = 'From another thread.';
const sampleRateHz = 10e6;
const BLOCK = 2 * 50_000;
const link = { sampleRateHz, symbolRate: 5e6, codeRate: '2/3', esN0Db: 10 } as const;
const samples = new DvbsLink({ ...link, packets: messagePackets(MESSAGE) }).next(1.5e6);
const blocks = Array.from({ length: samples.length / BLOCK }, (_, n) =>
  samples.subarray(n * BLOCK, (n + 1) * BLOCK),
);

it('gives what the receiver gives, when its source waits', async () => {
  const [direct, threaded]: Uint8Array[][] = [[], []];
  const receiver = new BlindReceiver({ sampleRateHz, onPackets: (packets) => direct.push(packets) });
  const decoder = new ThreadedDecoder({ sampleRateHz, onPackets: (packets) => threaded.push(packets) });
  for (const block of blocks) {
    receiver.push(block);
    decoder.push(block);
    await decoder.ready();
  }
  receiver.flush();
  await decoder.close();
  expect(auditMessage(Buffer.concat(threaded), MESSAGE).right).toBeGreaterThan(595);
  expect(Buffer.concat(threaded).equals(Buffer.concat(direct))).toBe(true);
  expect(decoder.status()).toEqual({ ...receiver.status(), droppedSamples: 0, droppedStretches: 0 });
});

it('catches up although less than a batch is pushed while that is awaited', async () => {
  const decoder = new ThreadedDecoder({ sampleRateHz, onPackets() {} });
  decoder.push(samples.subarray(0, 2 * BLOCK));
  const caughtUp = decoder.caughtUp();
  decoder.push(blocks[2]);
  await caughtUp;
  expect(decoder.status().packets).toBeGreaterThanOrEqual(40);
  await decoder.close();
});

it('goes on when another on its thread has closed', async () => {
  const thread = new DecoderThread();
  const [brief, long] = [0, 1].map(() => new ThreadedDecoder({ sampleRateHz, thread, onPackets() {} }));
  brief.push(samples.subarray(0, 2 * BLOCK));
  await brief.close();
  long.push(samples.subarray(0, 10 * BLOCK));
  await long.close();
  expect(brief.status().packets).toBeGreaterThanOrEqual(28);
  expect(long.status().packets).toBeGreaterThanOrEqual(190);
});

it('drops a whole stretch when it is behind, says so, and goes on after it', async () => {
  const output: Uint8Array[] = [];
  const warn = vi.fn();
  const decoder = new ThreadedDecoder({ sampleRateHz, warn, onPackets: (packets) => output.push(packets) });
  decoder.push(samples.subarray(0, 2 * BLOCK));
  // More than the queue holds, however fast the thread is.
  decoder.push(samples.subarray(2 * BLOCK, 24 * BLOCK));
  await vi.waitFor(() => expect(decoder.status().packets).toBeGreaterThanOrEqual(28), 30_000);
  decoder.push(samples.subarray(24 * BLOCK));
  await decoder.close();
  expect(decoder.status()).toMatchObject({ droppedSamples: 11 * BLOCK, droppedStretches: 1 });
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('fell behind'));
  const { right, ...faults } = auditMessage(Buffer.concat(output), MESSAGE);
  expect(faults).toEqual({ flagged: 0, wrong: 0 });
  expect(right).toBeGreaterThanOrEqual(137);
});

it('fails when its packets cannot be written', async () => {
  const onError = vi.fn();
  const onPackets = () => {
    throw new Error('The disk is full.');
  };
  const decoder = new ThreadedDecoder({ sampleRateHz, onPackets, onError });
  decoder.push(blocks[0]);
  await expect(decoder.close()).rejects.toThrow('The disk is full.');
  expect(onError).toHaveBeenCalledOnce();
});

it('fails when its thread dies', async () => {
  const started = new Promise<Worker>((resolve) => process.once('worker', resolve));
  const decoder = new ThreadedDecoder({ sampleRateHz, onPackets() {} });
  await (await started).terminate();
  await expect(decoder.close()).rejects.toThrow(/thread ended/);
});
