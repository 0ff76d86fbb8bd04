import { existsSync, readFileSync } from 'node:fs';

// This file runs from host/base/ in tests, and from several depths of dist/ when built and bundled.
// dist/ has manifests of its own, so the root is told by holding dist/.
let root = new URL('./', import.meta.url);
while (root.pathname !== '/' && !existsSync(new URL('dist', root))) root = new URL('../', root);

/** A file of the package, such as `examples/station.toml`. */
export const packageFile = (path: string): URL => new URL(path, root);

export const packageVersion = (): string =>
  (JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string }).version;

/** A built file, such as a worker's script or a WASM module. */
export const builtFile = (path: string): URL => packageFile(`dist/${path}`);
