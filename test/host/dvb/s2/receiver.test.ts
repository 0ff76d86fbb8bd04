import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { auditMessage, messagePackets } from '../../../../hil/dvbs/message.js';
import { rootRaisedCosine } from '../../../../hil/dvbs/transmitter.js';
import { dvbs2Frames, type Dvbs2Options } from '../../../../hil/dvbs2/transmitter.js';
import { BlindReceiver } from '../../../../host/dvb/blind-receiver.js';
import { headerSymbols } from '../../../../host/dvb/s2/frame-format.js';
import { modeNamed } from '../../../../host/dvb/s2/modcods.js';
import { ThreadedDecoder } from '../../../../host/dvb/threaded-decoder.js';
import type { ReceiverOptions } from '../../../../host/dvb/types.js';
import { CarrierDecoder } from '../../../../host/download/decoder.js';

const MESSAGE = 'Frame by frame.';
const RATE_HZ = 40e6;
const OFFSET_HZ = 1.7e6;
const short = (name: string) => modeNamed(name, true)!;
const stream = (...names: string[]) => ({ modes: names.map(short), packets: messagePackets(MESSAGE) });

let state = 1;
const uniform = () => (state = (state * 48271) % 0x7fffffff) / 0x7fffffff;
const NOISE = new Float32Array(2 ** 18 + 6).map(
  () => Math.sqrt(-Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()),
);

function frames(count: number, options: Partial<Dvbs2Options> = {}) {
  const source = dvbs2Frames({ streams: [stream('8PSK 3/4')], ...options });
  return Array.from({ length: count }, () => source.next().value.slice());
}

/** Two samples a symbol, off centre and in noise. */
function onAir(parts: Float32Array[], esN0Db: number, rollOff = 0.35) {
  const symbols = new Float32Array(
    Buffer.concat(
      [new Float32Array(64), ...parts, new Float32Array(64)].map(
        (part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength),
      ),
    ).buffer,
  );
  const taps = Float64Array.from({ length: 32 }, (_, n) => rootRaisedCosine((n - 16.3) / 2, rollOff));
  const samples = new Float32Array(2 * symbols.length - 64);
  const deviation = Math.sqrt(2 / 10 ** (esN0Db / 10));
  for (let n = 0; n < samples.length / 2; n++) {
    let x = 0;
    let y = 0;
    for (let tap = n & 1; tap < 32; tap += 2) {
      x += taps[tap] * symbols[n + 32 - tap];
      y += taps[tap] * symbols[n + 33 - tap];
    }
    const rad = (2 * Math.PI * OFFSET_HZ * n) / RATE_HZ;
    samples[2 * n] = x * Math.cos(rad) - y * Math.sin(rad) + deviation * NOISE[(2 * n) % NOISE.length];
    samples[2 * n + 1] =
      x * Math.sin(rad) + y * Math.cos(rad) + deviation * NOISE[(2 * n + 1) % NOISE.length];
  }
  return samples;
}

function receive(pieces: Float32Array | Float32Array[], options: Partial<ReceiverOptions> = {}) {
  const outputs = new Map<string, Uint8Array[]>();
  const keep = (kind: string) => (bytes: Uint8Array, id: number | null) =>
    void outputs.set(`${kind} ${id}`, [...(outputs.get(`${kind} ${id}`) ?? []), bytes]);
  const receiver = new BlindReceiver({
    sampleRateHz: RATE_HZ,
    onPackets: keep('transport'),
    onGenericFrames: keep('generic'),
    ...options,
  });
  for (const piece of [pieces].flat()) receiver.push(piece);
  receiver.flush();
  const output = (key: string) => Buffer.concat(outputs.get(key) ?? []);
  return { outputs, output, ...auditMessage(output('transport null'), MESSAGE), status: receiver.status() };
}

const packetsIn = (count: number, name = '8PSK 3/4') =>
  Math.floor((count * (short(name).basebandBits / 8 - 10)) / 188);
const withHeader = (frame: Float32Array, code: number) =>
  frame.map((x, n) => (n < 180 ? headerSymbols(code)[(n >> 1) + 90 * (n & 1)] : x));
const EIGHT = frames(16);
const CLEAN = onAir(EIGHT, 10);
const FRAME_FLOATS = 2 * EIGHT[0].length;

describe('with no hints', () => {
  it.each([
    { name: 'QPSK 1/4', esN0Db: -1.3, pilots: false, inverted: true, rollOff: 0.2 },
    { name: '8PSK 3/5', esN0Db: 6.5, pilots: true, inverted: false, rollOff: 0.25 },
    { name: '16APSK 2/3', esN0Db: 10, pilots: true, inverted: true, rollOff: 0.35 },
    { name: '32APSK 8/9', esN0Db: 16.7, pilots: false, inverted: false, rollOff: 0.2 },
  ])('decodes every frame of $name at $esN0Db dB, and describes it', ({ name, esN0Db, ...options }) => {
    const result = receive(
      onAir(frames(12, { streams: [stream(name)], ...options }), esN0Db, options.rollOff),
    );
    const { modulation, codeRate, thresholdDb } = short(name);
    expect(result).toMatchObject({ right: packetsIn(12, name), wrong: 0, flagged: 0 });
    expect(result.status).toMatchObject({
      state: 'locked',
      standard: 'DVB-S2',
      modulation,
      codeRate,
      frameSize: 'short',
      frames: 12,
      frameErrors: 0,
      ...options,
    });
    expect(Math.abs(result.status.offsetHz! - OFFSET_HZ)).toBeLessThan(400);
    expect(Math.abs(result.status.merDb! - esN0Db)).toBeLessThan(0.4);
    expect(result.status.marginDb).toBeCloseTo(result.status.merDb! - thresholdDb, 6);
  });

  it('follows a mode that changes, through dummy frames, into a stream each', () => {
    const streams = [
      { ...stream('QPSK 1/2', '16APSK 3/4'), id: 3 },
      { ...stream('8PSK 2/3'), id: 7, generic: true },
      { ...stream('32APSK 8/9'), id: 9 },
    ];
    const { output, status } = receive(onAir(frames(20, { streams, pilots: true, dummyFrames: 2 }), 12));
    expect(status.streams).toMatchObject([
      { id: 3, kind: 'transport', frames: 4 },
      { id: 7, kind: 'generic', frames: 4 },
    ]);
    expect(auditMessage(output('transport 3'), MESSAGE)).toEqual({ right: 24, wrong: 0, flagged: 0 });
    expect(output('generic 7').length).toBe((4 * short('8PSK 2/3').basebandBits) / 8);
    // The third stream is beyond reach, and costs the others nothing.
    expect(status).toMatchObject({ state: 'locked', frames: 12, frameErrors: 4 });
    expect(status.modes).toContainEqual(
      expect.objectContaining({ modulation: '32APSK', frames: 4, frameErrors: 4 }),
    );
  });

  it('takes no tone from a run of dummy frames, and decodes under a real one', () => {
    const samples = onAir(frames(40, { streams: [stream('32APSK 8/9')], dummyFrames: 9 }), 16.5);
    expect(receive(samples).status).toMatchObject({ frames: 4, frameErrors: 0 });
    expect(receive(CLEAN.map((x, n) => x + (n & 1 ? 0 : 2))).right).toBe(packetsIn(16));
  });

  it('gives the same bytes however the samples are cut', () => {
    const spliced = CLEAN.filter((_, n) => n < 100_000 || n >= 107_002);
    const { outputs, status } = receive(spliced);
    const property = fc.property(fc.array(fc.nat(spliced.length / 2), { maxLength: 30 }), (places) => {
      const edges = [0, ...places.sort((a, b) => a - b), spliced.length / 2];
      expect(receive(edges.slice(1).map((end, n) => spliced.subarray(2 * edges[n], 2 * end)))).toMatchObject({
        outputs,
        status,
      });
    });
    fc.assert(property, { seed: 1, numRuns: 3 });
  });
});

it('takes a Gold code as a hint, which does no harm when it is wrong', () => {
  const scrambled = onAir(frames(12, { goldCode: 131070, pilots: true }), 11);
  const hints = { goldCode: 131070 };
  expect(receive(scrambled, { hints }).right).toBe(packetsIn(12));
  expect(receive(scrambled)).toMatchObject({
    right: 0,
    wrong: 0,
    status: { state: 'not-dvbs', standard: 'DVB-S2' },
  });
  expect(receive(CLEAN, { hints }).right).toBe(packetsIn(16));
});

it('lowers its iterations when it is behind, and counts those frames', () => {
  const marginal = onAir(EIGHT, 8.3);
  const [patient, hurried] = [0.5, 1].map((backlog) => receive(marginal, { backlog: () => backlog }));
  expect(patient.status).toMatchObject({ hurriedFrames: 0, frameErrors: 0 });
  expect(hurried).toMatchObject({ wrong: 0, status: { hurriedFrames: 16 } });
  expect(hurried.status.iterations).toBeLessThanOrEqual(6);
  expect(patient.status.iterations).toBeGreaterThan(6);
});

it('on its thread, says that it is behind a live source before it drops anything', async () => {
  const warn = vi.fn();
  const decoder = new ThreadedDecoder({ sampleRateHz: RATE_HZ, live: true, queueS: 0, warn, onPackets() {} });
  const mostOfTheQueue = new Float32Array(1_900_000);
  mostOfTheQueue.set(CLEAN);
  decoder.push(mostOfTheQueue);
  await decoder.close();
  expect(decoder.status()).toMatchObject({ hurriedFrames: 16, frameErrors: 0, droppedSamples: 0 });
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('fewer iterations'));
});

it('keeps its counts when its thread is replaced', async () => {
  const band = { lowHz: -RATE_HZ / 2, highHz: RATE_HZ / 2 };
  const format = { sampleRateHz: RATE_HZ, frequencyHz: 0, band, resolutionHz: 0, decimation: 1 };
  const decoder = new CarrierDecoder({ format, hints: {}, live: false, openSink() {}, onError: expect.fail });
  for (let thread = 0; thread < 2; thread++) {
    if (thread > 0) decoder.restart();
    decoder.push(CLEAN);
    await decoder.finish();
  }
  expect(decoder.status()).toMatchObject({ frames: 32, packets: 2 * packetsIn(16) });
});

describe('interruptions', () => {
  it('a gap costs the frames that it touches, and they are counted', () => {
    const result = receive(CLEAN.slice().fill(0, 5.5 * FRAME_FLOATS, 8.5 * FRAME_FLOATS));
    expect(result).toMatchObject({ wrong: 0, status: { frames: 16, frameErrors: 4, lockLosses: 0 } });
    expect(result.right).toBeGreaterThanOrEqual(packetsIn(12) - 2);
  });

  it('a step in level costs nothing, and leaves the MER true', () => {
    const result = receive(CLEAN.map((x, n) => (n > 8.5 * FRAME_FLOATS ? 2 * x : x)));
    expect(result.right).toBe(packetsIn(16));
    expect(result.status.merDb).toBeCloseTo(10, 0.7);
  });

  it('a splice of half a symbol costs its own frame, and three while the clock is found', () => {
    const result = receive([
      CLEAN.subarray(0, 10.5 * FRAME_FLOATS),
      CLEAN.subarray(10.5 * FRAME_FLOATS + 2002),
    ]);
    expect(result).toMatchObject({ wrong: 0, status: { state: 'locked' } });
    expect(result.right).toBeGreaterThanOrEqual(packetsIn(12) - 1);
  });

  it.each([40_000, 61_000, 1_100_000])(
    'a carrier that starts after %d samples of noise loses nothing',
    (count) => {
      const noise = new Float32Array(2 * count).map(() => 0.45 * NOISE[Math.floor(uniform() * NOISE.length)]);
      expect(receive([noise, CLEAN])).toMatchObject({ right: packetsIn(16), wrong: 0 });
    },
  );

  it('frames with any header and any symbols give no wrong packet, and the good ones after them decode', () => {
    const damage = fc.record({
      index: fc.nat(10),
      code: fc.nat(255),
      cut: fc.nat(5000),
      gain: fc.constantFrom(1, 0, -1, 30, NaN),
    });
    const property = fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (damages) => {
      const parts: Float32Array[] = [...EIGHT];
      for (const { index, code, cut, gain } of damages) {
        parts[index] = withHeader(
          EIGHT[index].map((x, n) => (n > cut ? gain * x : x)),
          code,
        ).subarray(0, EIGHT[index].length - 2 * cut);
      }
      const result = receive(onAir(parts, 12));
      expect(result.wrong).toBe(0);
      expect(result.right).toBeGreaterThanOrEqual(packetsIn(4));
    });
    fc.assert(property, { seed: 2, numRuns: 8 });
  });
});

describe('verdicts', () => {
  it('a carrier under its threshold is too weak, and its mode and margin are known', () => {
    const { status } = receive(onAir(EIGHT, 5));
    expect(status).toMatchObject({ state: 'too-weak', modulation: '8PSK', packets: 0, frameErrors: 16 });
    expect(status.marginDb).toBeCloseTo(5 - 8.16, 0);
  });

  it('DVB-S2X frames are named and passed over', () => {
    const s2x = EIGHT.map((frame) => withHeader(frame, 132));
    expect(receive(onAir(s2x, 10)).status).toMatchObject({
      state: 'not-dvbs',
      standard: 'DVB-S2X',
      s2xFrames: 16,
      frames: 0,
      modulation: null,
    });
    const mixed = receive(
      onAir(
        EIGHT.map((frame, n) => (n % 4 === 1 ? s2x[n] : frame)),
        10,
      ),
    );
    expect(mixed).toMatchObject({
      wrong: 0,
      status: { standard: 'DVB-S2', s2xFrames: 4, frames: 12, frameErrors: 0 },
    });
  });

  it.each([
    ['not-dvbs', '32APSK 3/4', 25],
    ['not-dvbs', '32APSK 3/4', 12],
    ['not-dvbs', '16APSK 2/3', 10],
    ['too-weak', '32APSK 3/4', 3],
  ])('%s for %s with no headers at %d dB', (state, name, esN0Db) => {
    const bare = frames(12, { streams: [stream(name)] }).map((frame) => frame.subarray(180));
    expect(receive(onAir(bare, esN0Db)).status).toMatchObject({ state, standard: null });
  });
});
