// The HTTP API, as docs/live-page.md promises it.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { saveBeams } from '../station/settings/save-beams.js';
import type { StationControl } from '../station/types.js';
import type { Access } from './access.js';
import type { EventStream } from './event-stream.js';
import type { HistoryRecorder } from './history.js';
import { HttpError, json, readJson, type Reply } from './http.js';
import { metricsOf } from './metrics.js';
import { choiceAt, type Players, playlistOf } from './players.js';
import { beamRequest, downloadRequest, modeRequest } from './requests.js';

/** A method that returns nothing has taken the response over. */
export type Methods = Record<string, () => Reply | void | Promise<Reply>>;

/** The parts of one server. */
export interface ServedStation {
  station: StationControl;
  access: Access;
  events: EventStream;
  players: Players;
  recorder: HistoryRecorder;
  stationFile?: string;
}

function decodeId(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw new HttpError(400, 'The name in the path is not percent-encoded UTF-8.');
  }
}

function beamMethods(station: StationControl, id: string, request: IncomingMessage): Methods {
  const find = (): object | undefined => station.status().beams.find((beam) => beam.id === id);
  const existing = (): object => {
    const beam = find();
    if (!beam) throw new HttpError(404, `There is no beam "${id}". GET /api/beams lists them.`);
    return beam;
  };
  return {
    GET: () => json(existing()),
    async PUT() {
      const spec = beamRequest(id, await readJson(request));
      const added = !find();
      await station.setBeam(spec);
      return json(existing(), added ? 201 : 200);
    },
    async DELETE() {
      existing();
      await station.removeBeam(id);
      return json({ removed: id });
    },
  };
}

async function stopDownload(station: StationControl, name: string): Promise<Reply> {
  if (!station.status().downloads.some((download) => download.name === name))
    throw new HttpError(404, `There is no download "${name}". GET /api/downloads lists them.`);
  await station.removeDownload(name);
  return json({ removed: name });
}

async function save(
  station: StationControl,
  path: string | undefined,
  request: IncomingMessage,
): Promise<Reply> {
  await readJson(request);
  if (!path) throw new HttpError(409, 'There is no file to save to. Start the station with --station FILE.');
  const specs = station.status().beams.map(({ spec }) => spec);
  await saveBeams(path, specs, station.addedDownloads);
  return json({ saved: path });
}

const keyQuery = ({ playerKey }: Access): string => (playerKey ? `?key=${playerKey}` : '');

/** The playlist and the streams; undefined for any other path. */
export function playerMethods(
  { station, access, players }: ServedStation,
  path: string,
  response: ServerResponse,
): Methods | undefined {
  const choice = choiceAt(path);
  if (choice) return { GET: () => players.add({ ...choice, download: decodeId(choice.download) }, response) };
  if (path !== '/streams.m3u') return undefined;
  const { host, 'x-forwarded-proto': scheme } = response.req.headers;
  const urlOf = (stream: string): string =>
    `${scheme === 'https' ? scheme : 'http'}://${host}/${stream}${keyQuery(access)}`;
  return { GET: () => playlistOf(station.status().downloads, urlOf) };
}

/** What each method does at a path; undefined for a path that is not in the API. */
export function apiMethods(
  { station, access, events, players, recorder, stationFile }: ServedStation,
  path: string,
  response: ServerResponse,
): Methods | undefined {
  const request = response.req;
  const beamId = /^\/api\/beams\/([^/]+)$/.exec(path)?.[1];
  if (beamId !== undefined) return beamMethods(station, decodeId(beamId), request);
  const download = /^\/api\/downloads\/([^/]+)$/.exec(path)?.[1];
  if (download !== undefined) return { DELETE: () => stopDownload(station, decodeId(download)) };
  switch (path) {
    case '/api/status':
      return { GET: () => json(station.status()) };
    case '/api/events':
      return { GET: () => events.add(response) };
    case '/api/history':
      return { GET: () => json(recorder.history) };
    case '/api/players':
      return { GET: () => json({ playlist: `streams.m3u${keyQuery(access)}`, players: players.status() }) };
    case '/api/beams':
      return { GET: () => json({ beams: station.status().beams }) };
    case '/api/downloads':
      return {
        GET: () => json({ downloads: station.status().downloads }),
        POST: async () =>
          json({ name: await station.addDownload(downloadRequest(await readJson(request))) }, 201),
      };
    case '/api/save-beams':
      return { POST: () => save(station, stationFile, request) };
    case '/api/lnb':
      return {
        async PUT() {
          await station.setLnbMode(modeRequest(await readJson(request)));
          return json(station.status().lnb);
        },
      };
    case '/metrics':
      return { GET: () => metricsOf(station.status()) };
    case '/healthz':
      return {
        GET() {
          const { state, faults } = station.status();
          const healthy = state === 'running';
          return json({ healthy, state, faults }, healthy ? 200 : 503);
        },
      };
    default:
      return undefined;
  }
}
