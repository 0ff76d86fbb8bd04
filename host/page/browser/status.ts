// The station's state in words and tables.
import { COHERENCE, type LockState } from '../../engine/types.js';
import type { HornStatus, StationState, StationStatus } from '../../station/types.js';
import { byId, type Cell, count, create, type Level, setText, showEach, showTable } from './dom.js';
import { fixed } from '../../plot/plot.js';

const STATES: Record<StationState, [Level, string]> = {
  starting: ['note', 'Powering the LNBs and starting the digitiser.'],
  waiting: ['warn', 'Waiting for samples.'],
  acquiring: ['warn', 'Samples are arriving. Looking for the phase reference.'],
  running: ['good', 'Every horn is in the sum, and nothing is wrong.'],
  degraded: ['warn', 'Beams are being delivered, but something is wrong.'],
  stopping: ['note', 'The station is stopping.'],
  stopped: ['bad', 'The station has stopped.'],
};
const LOCK_LEVELS: Record<LockState, Level> = {
  locked: 'good',
  acquiring: 'note',
  holdover: 'warn',
  lost: 'bad',
  incoherent: 'bad',
};
const HIGH_LOAD = 0.9;
const CLIPPING_FRACTION = 0.001;

const clock = (time: number | string): string => new Date(time).toISOString().slice(11, 19);

function duration(totalS: number): string {
  const [minutes, hours] = [Math.floor(totalS / 60), Math.floor(totalS / 3600)];
  if (hours >= 24) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return hours > 0 ? `${hours} h ${minutes % 60} min` : `${minutes} min ${Math.floor(totalS % 60)} s`;
}

export function showVerdict(
  level: Level,
  word: string,
  headline: string,
  faults: StationStatus['faults'] = [],
): void {
  byId('verdict').className = `panel verdict ${level}`;
  setText(byId('state'), word);
  setText(byId('headline'), headline);
  document.title = `${word} · ${byId('name').textContent}`;
  showEach(
    byId('faults'),
    faults,
    () => create('li', '', create('strong'), ' ', create('span'), ' ', create('span', 'muted')),
    ({ children }, { message, remedy, sinceMs }) =>
      [message, remedy, `Since ${clock(sinceMs)} UTC.`].forEach((text, part) =>
        setText(children[part], text),
      ),
  );
}

type Tile = [title: string, value: string, detail: string, level?: Level];

const powerTile = ({ powerW, busV, currentA }: NonNullable<StationStatus['power']>): Tile => [
  'Power',
  `${fixed(powerW, 1)} W`,
  `${fixed(busV, 1)} V, ${fixed(currentA, 2)} A`,
];

function tiles({ channels, packets, lossFraction, load, power, threads, ...status }: StationStatus): Tile[] {
  const locked = channels.filter(({ state }) => state === 'locked').length;
  const lost = packets ? `${count(packets.lost)} of ${count(packets.lost + packets.received)} lost` : '';
  const flowing = status.state === 'running' || status.state === 'degraded' || status.state === 'acquiring';
  const restarts = Object.values(status.recoveries).reduce((sum: number, times: number) => sum + times, 0);
  return [
    [
      'Horns locked',
      `${locked} of ${channels.length}`,
      status.pilotHz === null
        ? status.anglesRelative === undefined
          ? 'no pilot'
          : 'on the satellites'
        : `pilot ${fixed(status.pilotHz / 1e6, 3)} MHz`,
      locked < channels.length ? 'warn' : '',
    ],
    [
      packets ? 'Packet loss' : 'Sample loss',
      flowing ? `${fixed(100 * lossFraction, 2)} %` : '–',
      lost || `${count(status.gapFrames)} lost`,
      lossFraction > 0 ? 'warn' : '',
    ],
    [
      'Load',
      load === null ? '–' : `${fixed(100 * load, 0)} %`,
      `${threads} thread${threads === 1 ? '' : 's'}, ${fixed(status.rssBytes / 1e6, 0)} MB`,
      (load ?? 0) > HIGH_LOAD ? 'warn' : '',
    ],
    ...(power ? [powerTile(power)] : []),
    ['Up for', duration(status.uptimeS), `${restarts} recover${restarts === 1 ? 'y' : 'ies'}`],
  ];
}

function supplyCell({ supply }: HornStatus): Cell {
  if (supply?.faults.length) return { badge: supply.faults[0].replace('-', ' '), level: 'bad' };
  if (!supply?.mode) return '–';
  if (supply.mode === 'off') return 'off';
  return `${supply.mode.startsWith('vertical') ? 13 : 18}\u00a0V${supply.mode.endsWith('high') ? ', tone' : ''}`;
}

function hornRow(horn: HornStatus, channel: number, { reference, lnb }: StationStatus): Cell[] {
  const { state, frequencyOffsetHz, coherence, levelDbfs } = horn;
  return [
    `${channel}${channel === reference ? '\u00a0ref' : ''}`,
    { badge: state, level: LOCK_LEVELS[state] },
    fixed(frequencyOffsetHz && frequencyOffsetHz / 1e3, 2),
    coherence !== null && coherence < COHERENCE.good
      ? { badge: fixed(coherence, 2), level: 'warn' }
      : fixed(coherence, 2),
    fixed(horn.cn0DbHz, 1),
    horn.clippedFraction > CLIPPING_FRACTION
      ? { badge: `${fixed(levelDbfs, 1)} clips`, level: 'warn' }
      : fixed(levelDbfs, 1),
    ...(lnb ? [supplyCell(horn)] : []),
    ...(horn.clockState
      ? [
          horn.clockState === 'aligned'
            ? fixed(horn.clockPpm ?? null, 2)
            : { badge: horn.clockState, level: 'warn' as const },
          fixed(horn.latestLagSamples ?? null, 1),
        ]
      : []),
  ];
}

export function showStatus(status: StationStatus): void {
  const { format, outputs } = status;
  setText(byId('name'), status.name);
  byId('simulated').hidden = !status.simulated;
  const band = format && `${fixed(format.band.lowHz / 1e6, 3)} to ${fixed(format.band.highHz / 1e6, 3)} MHz`;
  const notes = [
    status.anglesRelative && 'angles are relative to the strongest source',
    status.frequenciesRelative && "frequencies carry the LNBs' mean error",
  ];
  setText(byId('about'), [band, status.source, ...notes].filter(Boolean).join(' · '));
  const [level, headline] = STATES[status.state];
  const hasMinorFault = status.state === 'running' && status.faults.length > 0;
  showVerdict(
    level,
    status.state,
    hasMinorFault ? 'Every horn is in the sum.' : headline,
    status.faults.filter(({ causedBy }) => !causedBy),
  );
  showEach(
    byId('tiles'),
    tiles(status),
    () => create('div', '', create('div', 'muted'), create('strong'), create('div', 'muted')),
    (tile, [title, value, detail, level = '']) => {
      tile.className = `panel ${level}`;
      [title, value, detail].forEach((text, part) => setText(tile.children[part], text));
    },
  );
  showTable(
    byId('horns'),
    [
      'Ch',
      'Lock',
      'Offset (kHz)',
      'Coher\u00adence',
      'C/N₀ (dB\u2011Hz)',
      'Level (dBFS)',
      ...(status.lnb ? ['Supply'] : []),
      ...(status.channels[0]?.clockState ? ['Clock (ppm)', 'Lag (samples)'] : []),
    ],
    status.channels.map((horn, channel) => hornRow(horn, channel, status)),
  );
  byId('outputs-panel').hidden = outputs.length === 0;
  showTable(
    byId('outputs'),
    ['Output', 'To', 'Samples written', 'Dropped'],
    outputs.map(({ name, destination, writtenSamples, droppedSamples, slowClients = [] }) => [
      name,
      slowClients.length > 0 ? `${destination} (too slow: ${slowClients.join(', ')})` : destination,
      count(writtenSamples),
      droppedSamples > 0 ? { badge: count(droppedSamples), level: 'warn' } : '0',
    ]),
  );
  const log = status.events.toReversed().map(({ time, message }) => [clock(time), message]);
  showTable(byId('log'), ['UTC', 'Event'], log, 'prose');
}
