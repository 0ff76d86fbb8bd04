import { afterEach, expect, it, vi } from 'vitest';
import { renderScene } from '../../hil/sky/index.js';
import { type PageServer, type PageSettings, servePage } from '../../host/page/server.js';
import { browserPages, colouredPixels, DESKTOP, overflowing, PHONE } from '../support/browser.js';
import { mockDownload, MockStation } from '../support/mock-station.js';

const TOKEN = '0123456789abcdef';
const MARKUP = '<img src=x onerror=alert(1)></td></script>';
const visit = browserPages();
const servers: PageServer[] = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));
const soon = (check: () => unknown) => vi.waitFor(check, 60_000);

async function serve(station: MockStation, settings: PageSettings = {}) {
  servers.push(await servePage(station, { port: 0, ...settings }, { updateMs: 100, historyMs: 100 }));
  return servers.at(-1)!;
}

it.each([DESKTOP, PHONE])('draws everything within a window of %j', async (viewport) => {
  const station = new MockStation();
  station.now.downloads = [mockDownload('news')];
  const page = await visit((await serve(station)).url, viewport);
  await soon(async () => {
    const pixels = await colouredPixels(page, '.uplot canvas, .download canvas');
    expect(pixels).toHaveLength(8);
    expect(Math.min(...pixels)).toBeGreaterThan(100);
  });
  expect(await page.locator('#horns tbody tr').first().innerText()).toMatch(
    /0\s+locked\s+−88\.43\s+0\.99\s+82\.0\s+−16\.0\s+13\sV, tone/,
  );
  expect(await page.innerText('#downloads')).toMatch(/12,345\s+Uncorrectable\s+7/);
  expect(await overflowing(page)).toEqual([]);
});

it.each([DESKTOP, PHONE])('holds 16 horns and nine streams within a window of %j', async (viewport) => {
  const station = new MockStation();
  const { now } = station;
  const services = ['News 24', 'A film channel with a name that runs on and on HD', 'Радио'].map(
    (name, n) => ({
      id: n + 1,
      name,
      provider: null,
      kind: 'tv' as const,
      scrambled: n === 1,
      streamId: null,
    }),
  );
  now.channels = Array.from({ length: 16 }, (_, n) => ({
    ...now.channels[n % 4],
    coherence: 1 - n / 70,
    frequencyOffsetHz: -1_234_567,
  }));
  now.targets = Array.from({ length: 9 }, (_, n) => ({ ...now.targets[0], angleDeg: 2.3 * n - 9.2 }));
  now.downloads = now.targets.map((_, n) =>
    mockDownload(`carrier-11765-${n}`, { services, merDb: 4 + n, marginDb: n }),
  );
  const page = await visit((await serve(station)).url, viewport);
  await page.locator('#marginDb .u-legend', { hasText: 'carrier-11765-8' }).waitFor();
  expect(await page.locator('summary').last().innerText()).toMatch(/8\.0 dB margin\s+News 24 · A film/);
  // No two horns look alike in a legend.
  const markers = await page
    .locator('#coherence .u-marker')
    .evaluateAll((all: HTMLElement[]) => all.map(({ style }) => style.border));
  expect(new Set(markers).size).toBe(16);
  await page.locator('summary', { hasText: 'carrier-11765-8' }).click();
  expect(await page.getByRole('link', { name: 'News 24' }).last().getAttribute('href')).toBe(
    'streams/carrier-11765-8/1.ts',
  );
  expect(await overflowing(page, '.panel, .download')).toEqual([]);
});

it('shows raw spectra before any lock, and the other plots only after', async () => {
  const station = new MockStation();
  const { channels, input } = station.now;
  const horns = [-2e5, 0, 1e5, 3e5].map((offsetHz) => ({ offsetHz }));
  const frames = renderScene({
    ...input,
    horns,
    frames: 2 ** 15,
    sources: [{ kind: 'tone', frequencyHz: 11_800e6, cn0DbHz: 80 }],
  });
  Object.assign(station.now, {
    state: 'acquiring',
    channels: channels.map((one) => ({ ...one, state: 'acquiring' })),
  });
  const page = await visit((await serve(station)).url, PHONE);
  await soon(async () => {
    station.taps.each((watcher) => watcher.input?.(frames));
    expect(await page.innerText('#advice')).toMatch(/A tone is heard near 11800/);
  });
  await soon(async () => expect((await colouredPixels(page, '#raw canvas'))[0]).toBeGreaterThan(100));
  expect(await page.isVisible('#spectra')).toBe(false);
  station.now.lnb!.mode = 'off';
  await soon(async () => {
    station.taps.each((watcher) => watcher.input?.(frames));
    expect(await page.innerText('#advice')).toBe('');
  });
  Object.assign(station.now, { state: 'running', channels });
  await page.locator('#spectra canvas').waitFor();
  expect(await page.isVisible('#raw')).toBe(false);
});

it('steers, nulls, adds and removes beams, and changes the LNB mode', async () => {
  const station = new MockStation();
  const page = await visit((await serve(station)).url);
  await page.getByLabel('Angle (°)').fill('-2.5');
  await page.getByRole('button', { name: 'Null', exact: true }).click();
  await page.getByRole('button', { name: 'Steer' }).click();
  await soon(() =>
    expect(station.now.beams[0].spec).toMatchObject({
      direction: { angleDeg: -2.5 },
      nulls: [{ angleDeg: 3 }],
    }),
  );
  await page.getByRole('button', { name: 'Aim' }).click();
  await page.getByRole('button', { name: 'Add beam' }).click();
  await soon(() => expect(station.now.beams[1]).toMatchObject({ direction: { angleDeg: 3 } }));
  page.once('dialog', (dialog) => dialog.accept());
  await page.getByRole('button', { name: 'Remove' }).first().click();
  await soon(() => expect(station.now.beams.map(({ id }) => id)).toEqual(['beam-0']));
  await page.getByLabel('LNB mode').selectOption('horizontal-low');
  await page.getByRole('button', { name: 'Set mode' }).click();
  await soon(() => expect(station.now.lnb?.mode).toBe('horizontal-low'));
});

it('gives one cause once, and flags a missing null and a double download', async () => {
  const station = new MockStation();
  const fault = (id: string, causedBy?: string) => ({
    id,
    message: `About ${id}.`,
    remedy: '',
    sinceMs: 0,
    causedBy,
  });
  station.now.faults = [fault('supplies'), fault('lock:0', 'supplies'), fault('lock:1', 'supplies')];
  station.now.beams[0].spec.nulls = [{ angleDeg: -2 }, { angleDeg: 3 }];
  station.now.beams[0].unplacedNulls = [{ angleDeg: 3 }];
  station.now.downloads = [mockDownload('a'), mockDownload('b', { duplicateOf: 'a' })];
  const page = await visit((await serve(station)).url, PHONE);
  await page.getByText('−2, not placed: 3').waitFor();
  expect(await page.locator('#faults strong').allInnerTexts()).toEqual(['About supplies.']);
  expect(await page.locator('summary .badge').allInnerTexts()).toEqual(['locked', 'same as a']);
  expect(await overflowing(page, '.panel, #targets, #beams')).toEqual([]);
});

it('shows a refusal beside the form', async () => {
  const station = new MockStation();
  station.now.maxBeams = 1;
  const page = await visit((await serve(station)).url);
  await page.getByRole('button', { name: 'Aim' }).click();
  await page.getByRole('button', { name: 'Add beam' }).click();
  await page.getByText('There is no room for another beam.').waitFor();
});

it('keeps names from files as text', async () => {
  const station = new MockStation();
  Object.assign(station.now, {
    name: MARKUP,
    source: MARKUP,
    state: 'degraded',
    faults: [{ id: 'stream', message: MARKUP, remedy: MARKUP, sinceMs: 0 }],
    events: [{ time: new Date(0).toISOString(), level: 'warn', event: 'fault', message: MARKUP }],
    downloads: [
      mockDownload(MARKUP, {
        services: [
          { id: 1, name: `${MARKUP} TV`, provider: MARKUP, kind: 'tv', scrambled: true, streamId: null },
        ],
      }),
    ],
  });
  station.now.beams[0].id = MARKUP;
  const page = await visit((await serve(station)).url, PHONE);
  await page.locator('#patterns .u-legend').waitFor();
  for (const id of ['name', 'about', 'faults', 'beams', 'patterns', 'downloads', 'log']) {
    expect(await page.textContent(`#${id}`)).toContain(MARKUP);
  }
  expect(await page.innerText('.services')).toContain(`${MARKUP} TV`);
  expect(await page.locator('img').count()).toBe(0);
  expect(await overflowing(page)).toEqual([]);
});

it('says when the station is gone, and reconnects by itself', async () => {
  const server = await serve(new MockStation());
  const page = await visit(server.url);
  await page.locator('#state', { hasText: 'running' }).waitFor();
  await server.close();
  await page.getByText('The figures below are old.').waitFor();
  const next = new MockStation();
  next.now.state = 'acquiring';
  await serve(next, { port: Number(new URL(server.url).port) });
  await page.locator('#state', { hasText: 'acquiring' }).waitFor();
});

it('asks for the token, or takes it from a bookmark', async () => {
  const { url } = await serve(new MockStation(), { token: TOKEN });
  const page = await visit(url);
  for (const [token, answer] of [
    ['not the token', 'That token was refused.'],
    [TOKEN, 'nothing is wrong'],
  ]) {
    await page.getByLabel('Token').fill(token);
    await page.getByRole('button', { name: 'Connect' }).click();
    await page.getByText(answer).waitFor();
  }
  const bookmarked = await visit(`${url}#token=${TOKEN}`);
  await bookmarked.getByText('nothing is wrong').waitFor();
  expect(bookmarked.url()).toBe(url);
});
