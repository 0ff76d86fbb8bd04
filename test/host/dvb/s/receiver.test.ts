import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { REQUIRED_EB_N0_DB } from '../../../../hil/dvbs/error-rate.js';
import { esN0DbOf, DvbsLink, type LinkOptions } from '../../../../hil/dvbs/link.js';
import { auditMessage, messagePackets, readMessage, splitPackets } from '../../../../hil/dvbs/message.js';
import { packetsPerSecond } from '../../../../hil/dvbs/transmitter.js';
import { BlindReceiver } from '../../../../host/dvb/blind-receiver.js';
import { CODE_RATES, type CarrierHints } from '../../../../host/dvb/types.js';

const MESSAGE = 'Every byte as it was sent.';
const RATE_HZ = 10e6;
/** Eleven packets are still in the interleaver at the end, and one is cut short at each end. */
const UNFINISHED = 13;

/** The samples of `packets` packets on the air. */
function onAir(packets: number, changes: Partial<LinkOptions> = {}) {
  const options = {
    sampleRateHz: RATE_HZ,
    symbolRate: 4.7e6,
    codeRate: '3/4' as const,
    esN0Db: 12,
    startSymbol: 1234.4,
    packets: messagePackets(MESSAGE),
    ...changes,
  };
  const seconds = packets / packetsPerSecond(options.symbolRate, options.codeRate);
  return new DvbsLink(options).next(Math.ceil(seconds * RATE_HZ));
}

function receive(pieces: Float32Array | Float32Array[], hints?: CarrierHints) {
  const output: Uint8Array[] = [];
  const receiver = new BlindReceiver({
    sampleRateHz: RATE_HZ,
    hints,
    onPackets: (bytes) => output.push(bytes),
  });
  for (const piece of Array.isArray(pieces) ? pieces : [pieces]) receiver.push(piece);
  receiver.flush();
  const stream = Buffer.concat(output);
  return { stream, ...auditMessage(stream, MESSAGE), status: receiver.status() };
}

function expectWhole(result: ReturnType<typeof receive>, packets: number) {
  expect(result).toMatchObject({ wrong: 0, flagged: 0, status: { state: 'locked' } });
  expect(result.right).toBeGreaterThanOrEqual(packets - UNFINISHED);
}

const noise = (samples: number) => onAir(samples / 2000, { esN0Db: -60 }).map((x) => x / 2000);

describe('with no hints', () => {
  it.each(CODE_RATES.flatMap((codeRate) => [false, true].map((inverted) => ({ codeRate, inverted }))))(
    "decodes rate $codeRate, inverted $inverted, from the first sample, at the standard's Eb/N0",
    ({ codeRate, inverted }) => {
      const esN0Db = esN0DbOf(REQUIRED_EB_N0_DB[codeRate], codeRate);
      const result = receive(onAir(50, { codeRate, inverted, esN0Db, offsetHz: -1.2e6 }));
      expectWhole(result, 50);
      expect(readMessage(result.stream)).toBe(MESSAGE);
      expect(result.status).toMatchObject({ codeRate, inverted, packets: result.right, uncorrectable: 0 });
      expect(Math.abs(result.status.symbolRate! / 4.7e6 - 1)).toBeLessThan(1e-5);
      expect(Math.abs(result.status.offsetHz! + 1.2e6)).toBeLessThan(100);
      expect(Math.abs(result.status.merDb! - esN0Db)).toBeLessThan(0.3);
    },
  );

  it.each([
    ['a carrier that fills the band', { symbolRate: 7.4e6 }],
    ['a narrow carrier far off centre', { symbolRate: 0.4e6, offsetHz: 4e6 }],
    ['a roll-off of 0.2', { rollOff: 0.2 }],
    ['no noise', { esN0Db: undefined }],
    ["a cheap LNB's phase noise and drift", { phaseNoiseAt10kHzDbc: -70, driftHzPerS: 1e6 }],
  ])('decodes %s', (_, changes) => expectWhole(receive(onAir(30, changes)), 30));

  it.each([1e-6, 3e4])('decodes at an amplitude of %d', (gain) =>
    expectWhole(receive(onAir(30).map((x) => gain * x)), 30),
  );

  it('decodes under a pilot ten times as strong and a spike at 0 Hz', () => {
    const samples = onAir(40, { offsetHz: 0.5e6 });
    const stepRad = (2 * Math.PI * 1.234e6) / RATE_HZ;
    expectWhole(
      receive(samples.map((x, n) => x + 0.4 + 3.2 * (n & 1 ? Math.sin : Math.cos)(stepRad * (n >> 1)))),
      40,
    );
  });

  it('gives the same bytes however the samples are cut', () => {
    const samples = onAir(45, { esN0Db: 5.5 });
    const whole = receive(samples);
    const cuts = fc.array(fc.nat(samples.length / 2), { maxLength: 30 });
    const property = fc.property(cuts, (places) => {
      const edges = [0, ...places.sort((a, b) => a - b), samples.length / 2];
      const pieces = edges.slice(1).map((end, n) => samples.subarray(2 * edges[n], 2 * end));
      expect(receive(pieces)).toEqual(whole);
    });
    fc.assert(property, { seed: 1, numRuns: 4 });
  });
});

describe('hints', () => {
  it('choose between two carriers', () => {
    const wanted = onAir(30, { symbolRate: 2e6, offsetHz: -2e6, esN0Db: 20 });
    const louder = onAir(60, {
      symbolRate: 3e6,
      offsetHz: 2e6,
      esN0Db: 30,
      packets: messagePackets('Another.'),
    });
    const both = wanted.map((x, n) => x + 2 * louder[n]);
    expectWhole(receive(both, { offsetHz: -2.1e6 }), 30);
    expect(readMessage(receive(both).stream)).toBe('Another.');
  });

  it.each<CarrierHints>([
    { symbolRate: 4.75e6, codeRate: '3/4' },
    { symbolRate: 4e6, codeRate: '1/2' },
    { bandwidthHz: 1e6 },
  ])('do no harm, right or wrong: %o', (hints) => expectWhole(receive(onAir(30), hints), 30));
});

describe('errors', () => {
  it('are corrected up to 8 bytes a packet, and flagged and counted beyond', () => {
    const spoilt: Record<number, number> = { 10: 8, 20: 9, 21: 100 };
    const damage = (word: Uint8Array, index: number) => {
      for (let n = 0; n < (spoilt[index] ?? 0); n++) word[5 + n] ^= 0x11;
    };
    const result = receive(onAir(50, { damage, startSymbol: 0, esN0Db: 20 }));
    const flagged = splitPackets(result.stream).flatMap((packet, n) => (packet[1] & 0x80 ? [n] : []));
    expect(flagged).toEqual([20, 21]);
    expect(result).toMatchObject({ wrong: 0, status: { uncorrectable: 2 } });
    expect(result.status.berAfterViterbi).toBeCloseTo(16 / (result.right * 1632), 10);
  });

  it('before the Viterbi decoder are as theory has them', () => {
    // Q(√(Es/N0)) at 7 dB.
    expect(receive(onAir(100, { esN0Db: 7 })).status.berBeforeViterbi! / 0.01259).toBeCloseTo(1, 0.7);
  });

  it.each(CODE_RATES)('are all mended at rate %s, where only some frames have any', (codeRate) => {
    const result = receive(onAir(60, { codeRate, esN0Db: 11.2 }));
    expectWhole(result, 60);
    expect(result.status.berBeforeViterbi).toBeGreaterThan(0);
    // The decoder's start can spoil two bits of the first packet.
    expect(Math.round(result.status.berAfterViterbi! * result.right * 204 * 8)).toBeLessThanOrEqual(2);
  });

  it('never pass unflagged where the code gives out', () => {
    const result = receive(onAir(300, { esN0Db: 4.4 }));
    expect(result.wrong).toBe(0);
    expect(Math.min(result.right, result.flagged)).toBeGreaterThan(10);
    expect(result.status.uncorrectable).toBe(result.flagged);
  });
});

describe('interruptions', () => {
  const PACKET_SAMPLES = RATE_HZ / packetsPerSecond(4.7e6, '3/4');
  const at = (packets: number) => 2 * Math.round(packets * PACKET_SAMPLES);

  it.each([
    [0, 40],
    [5, 9],
    [50, 1],
    [30, 100],
  ])('a gap at packet %d, of %d, costs only the packets that it touches', (start, length) => {
    const result = receive(onAir(170).fill(0, at(start), at(start + length)));
    expect(result).toMatchObject({ wrong: 0, status: { state: 'locked' } });
    expect(result.right).toBeGreaterThanOrEqual(170 - length - 2 * UNFINISHED);
  });

  it('samples that are not numbers are a gap', () => {
    expectWhole(
      receive(
        onAir(50)
          .fill(NaN, at(3), at(3) + 20)
          .fill(Infinity, at(30), at(30) + 20),
      ),
      50,
    );
  });

  it('a splice gives no wrong packet, and the lock comes back', () => {
    const samples = onAir(200);
    const result = receive([samples.subarray(0, at(60)), samples.subarray(at(63.3))]);
    expect(result).toMatchObject({ wrong: 0, status: { state: 'locked' } });
    expect(result.right).toBeGreaterThan(130);
  });

  it('a new carrier is acquired when the old one goes', () => {
    const next = onAir(100, { symbolRate: 3e6, codeRate: '7/8', offsetHz: 2e6, startSymbol: 1e5 });
    const result = receive([onAir(40), noise(1e5), next]);
    expect(result).toMatchObject({ wrong: 0, status: { state: 'locked', codeRate: '7/8', lockLosses: 1 } });
    expect(result.right).toBeGreaterThan(90);
  });
});

describe('verdicts', () => {
  it.each([
    ['no-carrier', 'noise', () => noise(2e5)],
    ['no-carrier', 'silence', () => new Float32Array(4e5)],
    ['no-carrier', 'a few samples', () => onAir(0.1)],
    ['too-weak', 'a carrier 4 dB under its threshold', () => onAir(80, { esN0Db: 2.5 })],
    // Time reversal keeps the modulation, and spoils the code.
    ['not-dvbs', 'QPSK with another code', () => onAir(80).reverse()],
  ])('%s for %s', (state, _, samples) => {
    expect(receive(samples())).toMatchObject({ right: 0, wrong: 0, status: { state } });
  });
});

it('refuses a sample rate that is not one', () => {
  expect(() => new BlindReceiver({ sampleRateHz: NaN, onPackets() {} })).toThrow(/sample rate/);
});
