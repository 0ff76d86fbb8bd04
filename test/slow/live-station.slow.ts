// The live page and the API against `run --simulate`: the real pipeline, on emulated hardware under a modelled sky.
import { expect, it, vi } from 'vitest';
import { launch } from '../host/station/process.js';
import { browserPages, colouredPixels, overflowing, PHONE } from '../support/browser.js';
import { scratchFolder } from '../support/cli.js';

const folder = scratchFolder();
const visit = browserPages();
const soon = (check: () => unknown) => vi.waitFor(check, { timeout: 90_000, interval: 250 });
const numberIn = (text: string) => Number(text.replace('−', '-').replaceAll(',', ''));

it('shows a simulated station, and every control acts on it', async () => {
  const station = launch(['run', '--simulate', '--page-port', '0'], {}, folder);
  const { url } = await station.logged({ what: 'page' });
  const page = await visit(url);
  const api = (path: string, method = 'GET', body?: object) =>
    fetch(url + path, {
      method,
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
    });
  const beam = async (id: string) => (await api(`api/beams/${id}`)).json();
  const column = async (id: string, n: number) =>
    (await page.locator(`#${id} tbody td:nth-child(${n})`).allInnerTexts()).map(numberIn);
  const near = (values: number[]) => values.map((value) => expect.closeTo(value, 0));
  const press = (name: string) => page.getByRole('button', { name, exact: true }).first().click();

  // The modelled satellites are at 2° and −2.5°, and the oscillators differ as the thesis's did.
  await soon(async () => {
    expect(await page.innerText('#state')).toBe('running');
    expect(await column('targets', 2)).toEqual(near([2, -2.5]));
    expect(await column('horns', 3)).toEqual(near([0, 88.43, 81.9, 184.99]));
    expect(await page.innerText('#downloads')).toMatch(/locked.*2\/3.*locked.*5\/6/s);
    // The raw spectra are drawn, and then hidden, if the page opens before the horns lock.
    const pixels = await colouredPixels(page, '.uplot canvas:visible, .download canvas');
    expect(pixels).toHaveLength(10);
    expect(Math.min(...pixels)).toBeGreaterThan(100);
  });
  expect(await overflowing(page)).toEqual([]);
  const metrics = await (await api('metrics')).text();
  expect(metrics).toMatch(/^lnbeam_channel_locked\{channel="3"\} 1$/m);
  expect(metrics).toMatch(/^lnbeam_download_packets_total\{download="strong"\} [1-9]/m);
  expect(metrics).toMatch(/^lnbeam_power_watts [1-9]/m);
  expect(metrics).not.toContain('outcome="total"');
  expect((await api('healthz')).status).toBe(200);

  // A beam on the strong satellite loses it when it is steered away with a null there.
  await press('Aim');
  await press('Add beam');
  await soon(async () => expect((await beam('beam-0')).powerDb).toBeGreaterThan(-10));
  const onTargetDb = (await beam('beam-0')).powerDb;
  await page.getByLabel('Angle (°)').fill('-1');
  await press('Null');
  await press('Steer');
  await soon(async () => expect((await beam('beam-0')).powerDb).toBeLessThan(onTargetDb - 5));
  expect((await beam('beam-0')).spec).toMatchObject({
    direction: { angleDeg: -1 },
    nulls: [{ angleDeg: expect.closeTo(2, 0) }],
  });
  await page.locator('#patterns .u-legend', { hasText: 'beam-0' }).waitFor();
  await page.locator('#map .u-over').click();
  expect(Math.abs(Number(await page.getByLabel('Angle (°)').inputValue()))).toBeLessThan(0.2);
  page.once('dialog', (dialog) => dialog.accept());
  await press('Remove beam-0');
  await soon(async () => expect((await api('api/beams/beam-0')).status).toBe(404));

  // A click downloads a target, here one that is downloaded already.
  await press('Download T0');
  await page.getByText('same as strong').waitFor();
  await page.getByRole('button', { name: /^Stop/ }).click();
  await soon(async () => expect(await page.locator('summary').count()).toBe(2));

  // What the station cannot do changes nothing.
  for (const spec of [
    { direction: { angleDeg: 1 }, taper: [1, 1] },
    { follow: { kind: 'geostationary', longitudeDeg: -97 } },
  ])
    expect((await api('api/beams/weak', 'PUT', spec)).status).toBe(400);
  const { spec } = await beam('weak');
  expect(spec.adaptive).toBe(true);
  expect((await api('api/beams/weak', 'PUT', spec)).status).toBe(200);

  await page.getByLabel('LNB mode').selectOption('off');
  await press('Set mode');
  await soon(async () => {
    expect((await api('healthz')).status).toBe(503);
    expect(await page.locator('#horns tbody td:last-child').allInnerTexts()).toEqual(Array(4).fill('off'));
    expect(await page.locator('.picture.stale').count()).toBe(5);
    expect(await page.locator('#faults li').count()).toBe(1);
    expect(await page.isVisible('#raw canvas')).toBe(true);
    expect(await page.innerText('#downloads')).not.toMatch(/locked|margin|MER \(dB\)\s+\d/);
  });
  expect((await api('api/lnb', 'PUT', { mode: 'vertical-high' })).status).toBe(200);
  await soon(async () => {
    expect(await page.innerText('#state')).toBe('running');
    expect(await page.locator('.picture.stale').count()).toBe(0);
  });

  await page.setViewportSize(PHONE);
  await soon(async () => expect(await overflowing(page, '.panel, .scroll')).toEqual([]));
  station.child.kill('SIGTERM');
  await page.getByText('The figures below are old.').waitFor();
  expect((await station.ended).code).toBe(0);
});
