// The files in examples/ are the reference for their formats, so each must be valid and name every key.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { loadScenario, scenarioTables } from '../hil/rig/scenario-file.js';
import { FAULTS, SAMPLE_FIGURES, WATCHED_FIGURES } from '../hil/rig/steps.js';
import { loadScene, sceneSchema } from '../hil/sky/scene-file.js';
import { stationTables } from '../host/station/settings/schema.js';
import { loadStationFile } from '../host/station/settings/station-file.js';

/** Every key at any depth, as it is written in a file. */
function keysOf(schema: z.ZodType): string[] {
  const keys = new Set<string>();
  JSON.stringify(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), (name, value) => {
    if (name === 'properties') for (const key of Object.keys(value)) keys.add(key);
    return value;
  });
  return [...keys].map((key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
}

function missingFrom(path: string, names: readonly string[]): string[] {
  const words = new Set(readFileSync(path, 'utf8').match(/\w+([.-]\w+)*/g));
  return names.filter((name) => !words.has(name));
}

it('has every key of a station file', async () => {
  const path = 'examples/station-keys.toml';
  expect((await loadStationFile(path)).outputs).toHaveLength(4);
  expect(keysOf(stationTables)).toContain('shunt_ohms');
  expect(missingFrom(path, keysOf(stationTables))).toEqual([]);
});

it('has every key of a scene', () => {
  const path = 'examples/scene.toml';
  expect(loadScene(path).scene.sources).toHaveLength(5);
  expect(missingFrom(path, keysOf(sceneSchema))).toEqual([]);
});

it('has every key, fault and figure of a scenario', async () => {
  const path = 'examples/scenario.toml';
  expect((await loadScenario(path)).steps).toHaveLength(4);
  const elsewhere = [...keysOf(stationTables), ...keysOf(sceneSchema)];
  const keys = keysOf(scenarioTables).filter((key) => !elsewhere.includes(key));
  expect(missingFrom(path, [...keys, ...FAULTS, ...SAMPLE_FIGURES, ...WATCHED_FIGURES])).toEqual([]);
});
