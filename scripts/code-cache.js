// Runs a few commands from the bundle, and keeps the bytecode that V8 made for them. launcher.ts reads it.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';

const bundle = new URL('../dist/command.js', import.meta.url);
const require = createRequire(bundle);
// Bytecode is accepted only under the flags that it was made with, which at start-up are the defaults.
const tag = cachedDataVersionTag();
require('node:v8').setFlagsFromString = () => {};
process.env.LNBEAM_SIMD = 'plain';
process.stdout.write = () => true;

const script = new Script(fs.readFileSync(bundle, 'latin1'), { filename: bundle.href });
const folder = fs.mkdtempSync(join(tmpdir(), 'lnbeam-build-'));
const [sky, out] = [join(folder, 'sky'), join(folder, 'out')];
const array = ['--band', '11750M:11780M', '--pilot', '11765M', '--json'];
try {
  for (const args of [
    ['simulate', 'two-satellites', '--out', sky, '--json'],
    ['info', sky, '--json'],
    ['scan', sky, ...array],
    ['beamform', sky, '--beam', '0', '--out', out, '--threads', '1', ...array],
    ['beamform', sky, '--beam', '0', '--threads', '1', ...array, '--pilot', 'sky'],
    ['download', sky, '--out', out, '--threads', '1', ...array],
  ]) {
    process.argv.splice(2, Infinity, ...args);
    await script.runInThisContext()(require, {}, bundle.href);
    if (process.exitCode) throw new Error(`lnbeam ${args[0]} failed.`);
  }
} finally {
  fs.rmSync(folder, { recursive: true });
}
if (cachedDataVersionTag() !== tag) throw new Error('A command changed a flag of V8.');
fs.writeFileSync(new URL('command.cache', bundle), script.createCachedData());
