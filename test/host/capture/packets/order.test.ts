import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PacketBuilder } from '../../../../hil/packets/builder.js';
import { captureOf } from '../../../../hil/packets/pcap-writer.js';
import { DEFAULT_WINDOW, type PacketTally } from '../../../../host/capture/packets/settings.js';
import { fileReader, noise, type Settings, without } from './support.js';

const readFile = fileReader();
const BYTES = 64;
const FRAMES = BYTES / 4;
const COUNT = 600;
const LAYOUT = { packetHeader: 'u64be', packetBytes: BYTES };
const samples = noise(COUNT * BYTES);
const all = Array.from({ length: COUNT }, (_, i) => i);

/** Packet `index` of the samples, with any counter. */
function packet(index: number, counter: number | bigint = index) {
  const header = Buffer.alloc(8);
  header.writeBigUInt64BE(BigInt.asUintN(64, BigInt(counter)));
  return Buffer.concat([header, samples.subarray(index * BYTES, (index + 1) * BYTES)]);
}
const inOrder = (indices = all) => indices.map((index) => packet(index));

async function read(wire: Uint8Array[], settings: Settings = {}) {
  const result = await readFile(captureOf(wire), { ...LAYOUT, ...settings });
  const { total, received, duplicate, malformed, late, discarded, other } = result.packets;
  expect(received + duplicate + malformed + late + discarded + other).toBe(total);
  expect(total).toBe(wire.length);
  return result;
}

async function expectRestored(
  wire: Uint8Array[],
  lost: number[],
  counts: Partial<PacketTally>,
  settings?: Settings,
) {
  const result = await read(wire, settings);
  const none = { reordered: 0, duplicate: 0, malformed: 0, restarts: 0 };
  expect(result.packets).toMatchObject({
    ...none,
    received: COUNT - lost.length,
    lost: lost.length,
    ...counts,
  });
  expect(result.bytes.equals(without(samples, BYTES, lost))).toBe(true);
  return result;
}

describe('packets with a counter', () => {
  it('leave exact gaps where they were lost', async () => {
    const lost = [1, 30, 31, ...all.slice(200, 500), 598];
    const { gaps } = await expectRestored(inOrder(all.filter((i) => !lost.includes(i))), lost, {});
    expect(gaps.map((gap) => gap.map((frames) => frames / FRAMES))).toEqual([
      [1, 1],
      [30, 2],
      [200, 300],
      [598, 1],
    ]);
  });

  it('are put back when late, the first one too', async () => {
    const order = [1, 2, 0, ...all.slice(3, 70), 71, 70, ...all.slice(73, 200), 72, ...all.slice(200)];
    await expectRestored(inOrder(order), [], { reordered: 3 });
  });

  it('are given up when later than the window', async () => {
    const order = [...all.slice(0, 72), ...all.slice(73, 90), 72, ...all.slice(90)];
    await expectRestored(inOrder(order), [72], { late: 1 }, { reorderWindow: 8 });
  });

  it('are used once, however late the repeat', async () => {
    const order = [0, 0, ...all.slice(1, 500), 499, 490, 3, 4, 5, 6, ...all.slice(500), 599];
    await expectRestored(inOrder(order), [], { duplicate: 8 });
  });

  it('are dropped when of the wrong length, at the start too', async () => {
    const wire = inOrder();
    wire[100] = wire[100].subarray(0, 40);
    wire[200] = Buffer.concat([wire[200], Buffer.alloc(4)]);
    await expectRestored([Buffer.alloc(3), ...wire], [100, 200], { malformed: 3 });
  });

  it.each([2n ** 63n, 2n ** 64n - 1n, 2n ** 40n, 100_000n, 1000n, 330n, 7n, 0n])(
    'make no gap but their own when the counter is corrupt, as %s',
    async (counter) => {
      await expectRestored(inOrder().with(300, packet(300, counter)), [300], { malformed: 1 });
    },
  );

  it.each([0, COUNT - 1])('make no giant gap when the counter of packet %i is corrupt', async (index) => {
    const { packets, frames } = await read(inOrder().with(index, packet(index, 100_000)));
    expect(packets).toMatchObject({ received: COUNT - 1, lost: 0, malformed: 1 });
    expect(frames).toBe((COUNT - 1) * FRAMES);
  });

  it.each([2n ** 64n, 2n ** 53n, 2n ** 32n])('count on through %s', async (edge) => {
    const wire = all.filter((i) => i !== 300).map((i) => packet(i, edge - 300n + BigInt(i)));
    await expectRestored(wire, [300], {});
  });

  it.each([1, 2, 4])('count on when a counter of %i bytes wraps', async (counterBytes) => {
    const layout = { packetHeader: undefined, packetBytes: BYTES, counterBytes, counterOrder: 'le' as const };
    const wire = new PacketBuilder(layout).split(samples, 256 ** counterBytes - 100);
    await expectRestored(wire.toSpliced(99, 2), [99, 100], {}, layout);
  });

  it.each([
    ['back to 0', 10_000, 0],
    ['back to 0 soon after starting', 0, 0],
    ['back a little', 0, 280],
    ['far ahead', 0, 2 ** 40],
  ])('break the stream, and lose nothing, when the counter goes %s', async (_, before, after) => {
    const wire = all.map((i) => packet(i, i < 300 ? before + i : after + i - 300));
    expect((await expectRestored(wire, [], { restarts: 1 })).breaks).toEqual([300 * FRAMES]);
  });

  it('begin with a gap when the first value is stated', async () => {
    await expectRestored(inOrder(all.slice(3)), [0, 1, 2], {}, { counterFirst: 0 });
  });

  it('come out right under any mix of loss, delay and repeats', async () => {
    const fate = fc.oneof(
      { weight: 12, arbitrary: fc.constant([0]) },
      { weight: 1, arbitrary: fc.array(fc.nat(40), { maxLength: 3 }) },
    );
    const fates = fc.array(fate, { minLength: COUNT - 2, maxLength: COUNT - 2 });
    const property = fc.asyncProperty(fates, async (middle) => {
      const delays = [[0], ...middle, [0]];
      const arrivals = delays.flatMap((copies, index) =>
        copies.map((delay) => ({ index, time: index + delay })),
      );
      const order = arrivals.sort((a, b) => a.time - b.time).map(({ index }) => index);
      const firsts = [...new Set(order)];
      let highest = -1;
      const reordered = firsts.filter((index) => index < (highest = Math.max(highest, index))).length;
      const lost = all.filter((index) => delays[index].length === 0);
      await expectRestored(inOrder(order), lost, { reordered, duplicate: order.length - firsts.length });
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it('are all accounted for, in bounded gaps, whatever their counters', async () => {
    const counter = fc.oneof(fc.nat(700).map(BigInt), fc.bigInt(0n, 2n ** 64n - 1n));
    const property = fc.asyncProperty(
      fc.array(counter, { maxLength: 100, size: 'max' }),
      async (counters) => {
        const wire = [...inOrder(all.slice(0, 130)), ...counters.map((value, i) => packet(130 + i, value))];
        const { packets, frames, gaps } = await read(wire, { maxGapPackets: 200 });
        expect(frames).toBe((packets.received + packets.lost) * FRAMES);
        // Packets that fall out of the window lengthen the gap that a jump makes.
        expect(gaps.every(([, length]) => length <= (200 + DEFAULT_WINDOW) * FRAMES)).toBe(true);
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 60 });
  });
});
