import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PacketBuilder } from '../../../../../hil/packets/builder.js';
import { captureOf } from '../../../../../hil/packets/pcap-writer.js';
import { checkOptions } from '../../../../../host/base/settings/table.js';
import { PACKET_SETTINGS } from '../../../../../host/capture/options.js';
import { layoutOf, packetLength } from '../../../../../host/capture/packets/layouts/layout.js';
import { LnbeamError, UsageError } from '../../../../../host/base/errors.js';
import { fileReader, noise, packetsOf, type Settings, settingsIn, without } from '../support.js';

const readFile = fileReader();
const BYTES = 1024;
const samples = noise(40 * BYTES);
const expected = without(samples, BYTES, [10, 11]);
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const be = (value: number, bytes: number) => value.toString(16).padStart(2 * bytes, '0');

/** The samples behind headers that are written out here, apart from the product's builder. Two are lost. */
const wrap = (header: (index: number) => Buffer, trailer = '') =>
  packetsOf(samples, BYTES)
    .map((body, i) => Buffer.concat([header(i), body, hex(trailer)]))
    .toSpliced(10, 2);

const spead = (i: number) =>
  hex(
    `53040206 0000 0006 9600${be(5000 + 1024 * (i >> 2), 6)} 8001${be(i >> 2, 6)} 8002${be(4 * BYTES, 6)}` +
      `8003${be((i & 3) * BYTES, 6)} 8004${be(BYTES, 6)} 3300${be(0, 6)}`,
  );

describe('layouts', () => {
  const presets: [string, Buffer[]][] = [
    ['u64be', wrap((i) => hex(be(77 + i, 8)))],
    ['u64le', wrap((i) => hex(be(77 + i, 8)).reverse())],
    ['u32be', wrap((i) => hex(be(i, 4)))],
    ['u32le', wrap((i) => hex(be(i, 4)).reverse())],
    ['guppi', wrap((i) => hex(be(i, 8)), be(0, 8))],
    ['spead', wrap(spead)],
  ];

  it.each(presets)('reads %s from a run and from a capture', async (packetHeader, wire) => {
    for (const file of [Buffer.concat(wire), captureOf(wire)]) {
      const { bytes, warnings } = await readFile(file, { packetHeader, packetBytes: BYTES });
      expect(bytes.equals(expected)).toBe(true);
      expect(warnings).toEqual([]);
    }
  });

  it.each(presets)('recognises %s in a capture, and says so', async (packetHeader, wire) => {
    const { bytes, warnings } = await readFile(captureOf(wire));
    expect(bytes.equals(expected)).toBe(true);
    expect(warnings).toEqual([
      expect.stringContaining(`--packet-header ${packetHeader} --packet-bytes ${BYTES}`),
    ]);
  });

  it.each<[string, Buffer[], Settings]>([
    ['samples', wrap((i) => hex(be(256 * i, 8))), { packetHeader: 'u64be', counterUnit: 'sample' }],
    ['bytes', wrap((i) => hex(be(BYTES * i, 8))), { packetHeader: 'u64be', counterUnit: 'byte' }],
    ['clocks, unannounced', wrap((i) => hex(be(2048 * i, 8)), be(0, 8)), { packetHeader: 'guppi' }],
    [
      'in mid-header',
      wrap((i) => hex(`abcd${be(i, 3)}ee`)),
      { counterOffset: 2, counterBytes: 3, packetHeaderBytes: 6 },
    ],
  ])('follows a counter of %s', async (_, wire, settings) => {
    expect(
      (await readFile(captureOf(wire), { ...settings, packetBytes: BYTES })).bytes.equals(expected),
    ).toBe(true);
  });

  it('reads whatever layout the builder is given', async () => {
    const layouts = fc.record({
      packetBytes: fc.integer({ min: 1, max: 64 }).map((frames) => 4 * frames),
      packetHeaderBytes: fc.integer({ min: 12, max: 40 }),
      packetTrailerBytes: fc.nat(9),
      counterOffset: fc.nat(4),
      counterBytes: fc.integer({ min: 2, max: 8 }),
      counterOrder: fc.constantFrom('be', 'le'),
      counterUnit: fc.constantFrom('packet', 'sample', 'byte', 7),
    });
    const property = fc.asyncProperty(layouts, fc.nat(100_000), async (settings, first) => {
      const body = samples.subarray(0, 30 * settings.packetBytes);
      const wire = new PacketBuilder(settings).split(body, first).toSpliced(7, 1);
      const { bytes } = await readFile(Buffer.concat(wire), settings);
      expect(bytes.equals(without(body, settings.packetBytes, [7]))).toBe(true);
    });
    await fc.assert(property, { seed: 3, numRuns: 60 });
  });

  it('gives a sound layout or a usage error for any settings', () => {
    const size = fc.oneof(fc.nat(20), fc.integer({ min: -1, max: 70_000 }), fc.double());
    const packetHeader = fc.oneof(
      fc.constantFrom('none', 'u64be', 'GUPPI', 'spead', '28', 'constructor'),
      fc.string(),
    );
    const fields = {
      packetHeader,
      packetBytes: size,
      packetHeaderBytes: size,
      counterOffset: size,
      counterBytes: size,
    };
    const property = fc.property(fc.record(fields, { requiredKeys: [] }), (settings) => {
      try {
        checkOptions(PACKET_SETTINGS, settings);
        const layout = layoutOf(settings);
        const { offset = 0, bytes = 0 } = layout.counter ?? {};
        return Number.isInteger(packetLength(layout)) && offset + bytes <= packetLength(layout);
      } catch (error) {
        return error instanceof UsageError;
      }
    });
    fc.assert(property, { seed: 4, numRuns: 500 });
  });

  it('survives any damage to SPEAD and DIFI headers', async () => {
    const difi = new PacketBuilder({ packetHeader: 'difi', packetBytes: BYTES }).split(samples);
    const hits = fc.array(fc.tuple(fc.nat(11), fc.nat(55), fc.nat(255)), { minLength: 1, maxLength: 30 });
    const property = fc.asyncProperty(fc.boolean(), hits, async (isSpead, damage) => {
      const wire = (isSpead ? wrap(spead) : difi).slice(0, 12).map((packet) => Buffer.from(packet));
      for (const [packet, at, byte] of damage) wire[packet][at] = byte;
      const read = await readFile(captureOf(wire), { datatype: 'ri8', maxGapPackets: 20 }).catch(
        (error) => error,
      );
      if (read instanceof Error) expect(read).toBeInstanceOf(LnbeamError);
      // A damaged pointer moves the ends of a heap's samples, so SPEAD need not give whole packets.
      else if (isSpead) expect(read.bytes.length).toBeLessThanOrEqual(4 * BYTES * (12 + read.packets.lost));
      else expect(read.bytes.length).toBe((read.packets.received + read.packets.lost) * BYTES);
    });
    await fc.assert(property, { seed: 5, numRuns: 80 });
  });
});

describe('a wrong description', () => {
  const wire = wrap((i) => hex(be(i, 8)));

  it.each<[Buffer, Settings, RegExp]>([
    [captureOf(wire), { packetHeader: 'none' }, /1032 bytes.*Try --packet-header u64be --packet-bytes 1024/],
    [captureOf(wire), { packetHeader: 'u64le', packetBytes: BYTES }, /Try --packet-header u64be/],
    [captureOf(wire), { ports: [5] }, /Try --port 60000/],
    [captureOf(wire, { snapBytes: 200 }), {}, /snap length/],
    [captureOf(wire), { channels: 3 }, /not a whole number of 3-byte frames/],
    [samples, { packetHeader: 'u64be', packetBytes: BYTES }, /no counter that counts/],
    [samples, { packetHeader: 'u64' }, /must be one of none, u64be/],
  ])('is refused with its remedy (%#)', async (file, settings, message) => {
    await expect(readFile(file, settings)).rejects.toThrow(message);
  });

  it('is suspected when a run does not end on a packet', async () => {
    const { packets, warnings } = await readFile(Buffer.concat(wire).subarray(0, -5), {
      packetHeader: 'u64be',
      packetBytes: BYTES,
    });
    expect(packets).toMatchObject({ received: 37, malformed: 1 });
    expect(warnings).toEqual([expect.stringMatching(/cut short.*--packet-bytes/)]);
  });
});

describe('channels split over streams', () => {
  const split = (streams: number, unitBytes: number, body = samples) =>
    Array.from({ length: streams }, (_, stream) =>
      new PacketBuilder({ packetHeader: 'u64be', packetBytes: 480 }).split(
        body.filter((_, i) => Math.floor(i / unitBytes) % streams === stream),
      ),
    );
  const LAYOUT = { packetHeader: 'u64be', packetBytes: 480 };

  it.each([
    ['ri8', 2, 2, 1],
    ['ri8', 4, 2, 2],
    ['ri16_le', 4, 2, 4],
    ['ci16_le', 4, 2, 8],
    ['cf32_le', 4, 2, 16],
    ['ci16_le', 10, 2, 20],
    ['ri8', 9, 3, 3],
  ])('joins %s, %i channels in %i files', async (datatype, channels, streams, unitBytes) => {
    const body = samples.subarray(0, 20 * 480 * streams);
    const files = split(streams, unitBytes, body).map((wire) => Buffer.concat(wire));
    expect((await readFile(files, { ...LAYOUT, datatype, channels })).bytes.equals(body)).toBe(true);
  });

  it.each<[string, (stream: number) => object, Settings]>([
    ['ports', (stream) => ({ port: 7001 - stream }), { ports: [7001, 7000] }],
    ['senders', (stream) => ({ sender: 2 + stream }), { streams: 2 }],
  ])('joins two %s, with a gap where either lost a packet', async (_, address, settings) => {
    const lost = [[5], [5, 20]];
    const wire = split(2, 2)
      .flatMap((packets, stream) => packets.map((payload, i) => ({ payload, stream, i })))
      .filter(({ stream, i }) => !lost[stream].includes(i))
      .sort((a, b) => a.i - 3 * a.stream - (b.i - 3 * b.stream))
      .map(({ payload, stream }) => ({ payload, ...address(stream) }));
    const { bytes, packets } = await readFile(captureOf(wire), { ...LAYOUT, ...settings });
    expect(bytes.equals(without(samples, 960, [5, 20]).subarray(0, 42 * 960))).toBe(true);
    expect(packets).toMatchObject({ received: 80, lost: 3, discarded: 1 });
  });

  it.each<[string, (stream: number) => object]>([
    ['--port 7000,7001', (stream) => ({ port: 7000 + stream })],
    ['--streams 2', (stream) => ({ sender: 2 + stream })],
  ])('suggests %s for a second stream that was not asked for, and is right', async (flags, address) => {
    const streams = split(2, 2);
    const file = captureOf(
      streams[0].flatMap((_, i) =>
        streams.map((packets, stream) => ({ payload: packets[i], ...address(stream) })),
      ),
    );
    expect((await readFile(file, LAYOUT)).warnings.join()).toContain(flags);
    const { bytes, warnings } = await readFile(file, { ...LAYOUT, ...settingsIn(flags) });
    expect([bytes.equals(samples.subarray(0, bytes.length)), bytes.length, warnings]).toEqual([
      true,
      streams[0].length * 960,
      [],
    ]);
  });
});
