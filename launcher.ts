#!/usr/bin/env node
// The `bin`. It runs cli.ts from one bundle, with the bytecode that the build kept, which halves the time to start.
// It is built as CommonJS, which gives it `require`, and spares it the 10 ms that Node's loader of ES modules takes.
// V8 ignores bytecode from another version of itself, and then compiles the bundle as usual.
import { existsSync, readFileSync } from 'node:fs';
import { Script } from 'node:vm';

const [bundle, cache] = ['command.js', 'command.cache'].map((name) => new URL(name, import.meta.url));
const script = new Script(readFileSync(bundle, 'latin1'), {
  filename: bundle.href,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
// A command that runs out of things to wait for before it has finished must not look like a success.
const fail = (): void => void (process.exitCode ||= 1);
process.once('beforeExit', fail);
void script
  .runInThisContext()(require, {}, import.meta.url)
  .then(() => process.off('beforeExit', fail));
