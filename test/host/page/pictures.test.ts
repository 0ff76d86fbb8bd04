import { expect, test, vi } from 'vitest';
import { renderScene } from '../../../hil/sky/index.js';
import { PictureMaker } from '../../../host/page/pictures.js';
import { CARRIER, MockStation, NOISE_DBFS_PER_HZ } from '../../support/mock-station.js';

const indexOfMost = (values: (number | null)[]) => values.indexOf(Math.max(...values.map(Number)));

test('the spectra, the map and the pattern show the carrier where it is', async () => {
  const station = new MockStation();
  const maker = new PictureMaker(station);
  const { spectra, map, patterns } = await vi.waitUntil(() => maker.next(station.status()), 10_000);
  maker.close();
  expect(station.listeners.size).toBe(0);
  expect(maker.next(station.status())).toBeUndefined();

  expect(spectra.powerDb[2][0]).toBe(NOISE_DBFS_PER_HZ);
  const peak = indexOfMost(map!.powerDb);
  const { anglesDeg, frequenciesHz } = map!;
  expect(Math.abs(anglesDeg[peak % anglesDeg.length] - CARRIER.angleDeg)).toBeLessThan(0.2);
  const peakHz = frequenciesHz[Math.floor(peak / anglesDeg.length)];
  expect(Math.abs(peakHz - CARRIER.frequencyHz)).toBeLessThan(CARRIER.bandwidthHz / 2);
  // Four horns at 10 dB each, over a floor of 1.
  expect(Math.abs(map!.powerDb[peak]! - 10 * Math.log10(41))).toBeLessThan(0.5);
  expect(patterns.beams[0].gainDb[patterns.anglesDeg.findIndex((deg) => deg > 2.99)]).toBeCloseTo(0, 1);
});

test('raw spectra are of the latest samples, and not of those from before a pause', ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const station = new MockStation();
  const { channels, input } = station.now;
  station.now.channels = channels.map((one) => ({ ...one, state: 'acquiring' }));
  const maker = new PictureMaker(station);
  const toneAfter = (toneHz: number) => {
    const horns = [-2e5, 0, 1e5, 3e5].map((offsetHz) => ({ offsetHz }));
    const sources = [{ kind: 'tone', frequencyHz: toneHz, cn0DbHz: 80 } as const];
    const frames = renderScene({ ...input, horns, frames: 2 ** 15, sources });
    station.taps.each((watcher) => watcher.input?.(frames));
    vi.advanceTimersByTime(500);
    return maker.next(station.status())?.raw?.toneHz;
  };
  const seen = [11_770e6, 11_770e6, 11_770e6, 11_800e6].map(toneAfter);
  maker.close();
  expect(Math.abs(seen.at(-1)! - 11_800e6)).toBeLessThan(1e6);
});
