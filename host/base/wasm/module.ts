import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { instantiateSync } from '@assemblyscript/loader';
import { builtFile } from '../package-files.js';

/** `relaxed` uses fused multiply-add, so its last bits differ from those of `plain`. */
export type SimdVariant = 'plain' | 'relaxed';

const compiled = new Map<string, WebAssembly.Module>();
/** Modules that another thread compiled, by name. */
const adopted = new Map<string, WebAssembly.Module>();
let bestVariant: SimdVariant | undefined;
let restoresFlag = false;

export const isNode20 = process.versions.node.startsWith('20.');

/** `node:v8` takes milliseconds to load, and few threads need it. */
export function setV8Flags(flags: string): void {
  (createRequire(import.meta.url)('node:v8') as typeof import('node:v8')).setFlagsFromString(flags);
}

const binary = (name: string, variant: SimdVariant): Uint8Array<ArrayBuffer> =>
  readFileSync(builtFile(`wasm/${name}.${variant}.wasm`));

/** A module whose one function runs `f32x4.relaxed_madd` on its argument. */
const RELAXED_PROBE = Buffer.from(
  '0061736d0100000001060160017b017b030201000a0d010b00200020002000fd85020b',
  'hex',
);

/** Node 20 hides relaxed SIMD behind a flag; later versions have it on, and reject the flag. */
function withRelaxedSimd<Result>(compile: () => Result): Result {
  if (!isNode20 || WebAssembly.validate(RELAXED_PROBE)) return compile();
  setV8Flags('--experimental-wasm-relaxed-simd');
  const result = compile();
  if (restoresFlag) setV8Flags('--no-experimental-wasm-relaxed-simd');
  return result;
}

/** A compiled module needs the flag no more. All threads share it, so this is for a process in which only one compiles. */
export function restoreFlagAfterCompiling(): void {
  restoresFlag = true;
}

/** The fastest variant that this engine runs. `LNBEAM_SIMD=plain` forces the portable one. */
export function simdVariant(): SimdVariant {
  if (process.env.LNBEAM_SIMD === 'plain') return 'plain';
  return (bestVariant ??= withRelaxedSimd(() => WebAssembly.validate(RELAXED_PROBE)) ? 'relaxed' : 'plain');
}

/** Compiles the module built from `assembly/<name>/`, once. The result can be posted to a worker. */
export function compileModule(name: string, variant?: SimdVariant): WebAssembly.Module {
  if (!variant) return adopted.get(name) ?? compileModule(name, simdVariant());
  const key = `${name}.${variant}`;
  const compile = (): WebAssembly.Module => new WebAssembly.Module(binary(name, variant));
  if (!compiled.has(key)) compiled.set(key, variant === 'relaxed' ? withRelaxedSimd(compile) : compile());
  return compiled.get(key)!;
}

/** Makes `compileModule` give these, which another thread has posted. */
export function adoptModules(modules: Record<string, WebAssembly.Module>): void {
  for (const [name, module] of Object.entries(modules)) adopted.set(name, module);
}

/** Binds a module's kernels to a memory that the host lays out. */
export function instantiate<Kernels>(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernels {
  // The loader's wrappers count arguments for optional parameters. No kernel has any, and they cost 2% of a run.
  return instantiateSync(module, { env: { memory } }).instance.exports as Kernels;
}
