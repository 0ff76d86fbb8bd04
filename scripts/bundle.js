// Bundles the command, the workers and the page's script. Node takes a millisecond to load each module,
// and `beamform` has a hundred. The library stays as it is.
import * as fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const common = { bundle: true, format: 'esm', platform: 'node', packages: 'external', logLevel: 'error' };
const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'));
// Every command needs these two, so they go in the bundles.
const INSIDE = ['commander', '@assemblyscript/loader'];
const packages = {
  packages: 'bundle',
  external: Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }).filter(
    (name) => !INSIDE.includes(name),
  ),
};
const notices = INSIDE.map((name) => {
  const { license } = JSON.parse(fs.readFileSync(`node_modules/${name}/package.json`, 'utf8'));
  const own = `node_modules/${name}/LICENSE`;
  const text = fs.readFileSync(fs.existsSync(own) ? own : 'node_modules/assemblyscript/LICENSE', 'utf8');
  return `${name} (${license})\n\n${text.trim()}\n`;
});
fs.writeFileSync('dist/command.NOTICE', notices.join('\n'));
// V8 tells a stale cache only by the source's length.
fs.rmSync('dist/command.cache', { force: true });
const { outputFiles } = await build({
  ...common,
  entryPoints: ['cli.ts'],
  write: false,
  // One function, for launcher.ts to call. Packages are loaded by `require`, when the module that needs them is.
  format: 'cjs',
  ...packages,
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: '(function (require, module, bundleUrl) { "use strict";' },
  footer: { js: 'return module.exports.finished; })' },
});
// ASCII is read several times faster than UTF-8, and esbuild leaves other characters in comments and patterns.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
fs.writeFileSync('dist/command.js', outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped));
const script = {
  ...common,
  ...packages,
  format: 'cjs',
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: '"use strict"; const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
};
await build({ ...script, entryPoints: ['launcher.ts'], outfile: 'dist/cli.js' });
for (const worker of ['host/engine/beamform/worker', 'host/dvb/decoder-worker'])
  await build({ ...script, entryPoints: [`${worker}.ts`], outfile: `dist/${worker}.cjs` });
// dist/cli.js is CommonJS, and the library under it is ES modules.
for (const [folder, type] of Object.entries({
  dist: 'commonjs',
  'dist/host': 'module',
  'dist/hil': 'module',
}))
  fs.writeFileSync(`${folder}/package.json`, `${JSON.stringify({ type })}\n`);
await build({
  ...common,
  platform: 'browser',
  entryPoints: ['host/page/browser/main.ts'],
  outfile: 'dist/host/page/browser/main.js',
});
fs.chmodSync('dist/cli.js', 0o755);
