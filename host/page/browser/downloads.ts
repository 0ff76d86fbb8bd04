// Each download's constellation, figures and services.
import type { DownloadStatus } from '../../station/types.js';
import { request } from './connection.js';
import { change } from './controls.js';
import { byId, type Cell, count, create, setText, showCell, showEach, showTable } from './dom.js';
import { cssColour, fixed } from '../../plot/plot.js';
import { type StreamChoice, streamChoices, streamPath } from './stream-links.js';

/** Light rain takes this much from a Ku-band carrier. */
const LOW_MARGIN_DB = 1;
/** More downloads than this start folded, with only their gist. */
const MOST_OPEN = { narrow: 2, wide: 6 };
const NARROW_PX = 800;
const SIZE_PX = 200;
const MARGIN_PX = 30;
/** The plot's edge, where the ideal points have a mean power of 1. */
const REACH = 1.6;

function drawConstellation(canvas: HTMLCanvasElement, points: readonly number[], colour: string): void {
  const scale = 2 * devicePixelRatio;
  canvas.width = canvas.height = SIZE_PX * scale;
  const context = canvas.getContext('2d');
  if (!context) return;
  const side = SIZE_PX - MARGIN_PX;
  const x = (re: number): number => MARGIN_PX + (side * (REACH + re)) / (2 * REACH);
  const y = (im: number): number => (side * (REACH - im)) / (2 * REACH);
  context.scale(scale, scale);
  Object.assign(context, { font: '11px system-ui, sans-serif', textAlign: 'center', textBaseline: 'middle' });
  context.strokeStyle = cssColour('grid');
  context.fillStyle = cssColour('muted');
  context.strokeRect(MARGIN_PX, 0.5, side - 0.5, side);
  for (const tick of [-1, 0, 1]) {
    context.strokeRect(x(tick), 0, 0, side);
    context.strokeRect(MARGIN_PX, y(tick), side, 0);
    context.fillText(fixed(tick, 0), x(tick), side + 9);
    context.fillText(fixed(tick, 0), MARGIN_PX - 9, y(tick));
  }
  context.fillText('I', x(0), SIZE_PX - 7);
  context.fillText('Q', 6, y(0));
  context.fillStyle = colour;
  context.globalAlpha = 0.8;
  for (let i = 0; i < points.length; i += 2) {
    const [re, im] = [points[i], points[i + 1]];
    if (Math.max(Math.abs(re), Math.abs(im)) < REACH) context.fillRect(x(re) - 1, y(im) - 1, 2, 2);
  }
}

const errors = (value: number): Cell => (value > 0 ? { badge: count(value), level: 'warn' } : '0');

function stateCell({ locked, ended, duplicateOf }: DownloadStatus): Cell {
  if (ended) return { badge: 'ended', level: '' };
  if (duplicateOf) return { badge: `same as ${duplicateOf}`, level: 'warn' };
  return locked ? { badge: 'locked', level: 'good' } : { badge: 'searching', level: 'warn' };
}

const stop = (name: string) => (): void =>
  void change('download', `${name} is stopped. Its file stays.`, () =>
    request('DELETE', `downloads/${encodeURIComponent(name)}`),
  );

const modeOf = ({ modulation, codeRate }: DownloadStatus): string | null =>
  modulation && codeRate && `${modulation} ${codeRate}`;

function gistOf(download: DownloadStatus): string {
  const { bitsPerS, marginDb } = download;
  const rate = bitsPerS !== null && `${fixed(bitsPerS / 1e6, 1)} Mbit/s`;
  const margin = marginDb !== null && `${fixed(marginDb, 1)} dB margin`;
  return [modeOf(download), rate, margin].filter(Boolean).join(' · ');
}

function figureRows(download: DownloadStatus): Cell[][] {
  const { standard, symbolRate, bitsPerS, merDb, marginDb, iterations } = download;
  const rows: [string, Cell | false][] = [
    ['Standard', standard ?? '–'],
    ['Mode', modeOf(download) ?? '–'],
    ['Rate (kBd)', fixed(symbolRate && symbolRate / 1e3, 1)],
    ['Bit rate (Mbit/s)', fixed(bitsPerS && bitsPerS / 1e6, 2)],
    ['MER (dB)', fixed(merDb, 1)],
    [
      'Margin (dB)',
      marginDb !== null && marginDb < LOW_MARGIN_DB
        ? { badge: fixed(marginDb, 1), level: 'warn' }
        : fixed(marginDb, 1),
    ],
    ['Iterations', standard === 'DVB-S2' && fixed(iterations, 1)],
    ['Packets', count(download.packets)],
    ['Uncorrectable', errors(download.uncorrectable)],
    ['Frames failed', download.frameErrors > 0 && errors(download.frameErrors)],
    ['Packets dropped', download.droppedPackets > 0 && errors(download.droppedPackets)],
    ['Samples skipped', download.droppedSamples > 0 && errors(download.droppedSamples)],
    [
      '',
      Boolean(download.added) && {
        button: 'Stop',
        title: `Stop ${download.name}`,
        click: stop(download.name),
      },
    ],
  ];
  return rows.filter((row): row is [string, Cell] => row[1] !== false);
}

function serviceRows(download: DownloadStatus, query: string): Cell[][] {
  const link = (choice: StreamChoice, text: string): Cell => ({
    link: text,
    href: streamPath(choice) + query,
  });
  return streamChoices(download).flatMap(({ choice, services }) => [
    [link(choice, choice.streamId === null ? 'Whole stream' : `Stream ${choice.streamId}`), '', ''],
    ...services.map(({ choice, service }): Cell[] => [
      link(choice, service.name ?? `Service ${service.id}`),
      service.kind === 'tv' ? 'TV' : (service.kind ?? ''),
      service.scrambled ? { badge: 'scrambled', level: 'warn' } : '',
    ]),
  ]);
}

/** `playlist` is the path that the station gave, whose query opens the streams too. */
export function showDownloads(downloads: readonly DownloadStatus[], playlist: string): void {
  byId('no-downloads').hidden = downloads.length > 0;
  Object.assign(byId('playlist'), { href: playlist, hidden: downloads.length === 0 });
  const open = downloads.length <= (innerWidth < NARROW_PX ? MOST_OPEN.narrow : MOST_OPEN.wide);
  showEach(
    byId('downloads'),
    downloads,
    () => {
      const lines = [create('span', 'muted'), create('span', 'muted')];
      const summary = create('summary', '', create('strong'), create('span'), ...lines);
      const parts = [create('p', 'muted'), create('canvas'), create('div'), create('div', 'services')];
      return Object.assign(create('details', '', summary, create('div', 'download', ...parts)), { open });
    },
    (details, download) => {
      const { name, locked, beam, destination, constellation } = download;
      const [[title, state, gist, names], [route, canvas, figures, services]] = [...details.children].map(
        ({ children }) => children,
      );
      setText(title, name);
      showCell(state as HTMLElement, stateCell(download));
      setText(gist, gistOf(download));
      setText(names, download.services.flatMap((service) => service.name ?? []).join(' · '));
      if (!details.open) return;
      setText(
        route,
        `${download.angleDeg === undefined ? beam : `${fixed(download.angleDeg, 1)}°`} → ${destination}`,
      );
      drawConstellation(
        canvas as HTMLCanvasElement,
        constellation,
        cssColour(locked ? downloads.indexOf(download) : 'faint'),
      );
      showTable(figures, [], figureRows(download));
      showTable(services, [], serviceRows(download, new URL(playlist, location.href).search));
    },
  );
}
