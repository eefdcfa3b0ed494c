import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Manifest {
  readonly name?: string;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
}

/** The folder of this package. Once built, this module lies one level deeper, under dist/. */
export function packageRoot(): string {
  return fileURLToPath(new URL(import.meta.url.endsWith('.ts') ? '../..' : '../../..', import.meta.url));
}

export function readManifest(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

/** How to depend on this very copy of the package: by the range, tarball or git URL that it was installed from. */
export function ownSpecifier(root: string): string {
  const installer = resolve(root, '../..');
  const manifest = basename(dirname(root)) === 'node_modules' ? readManifest(installer) : undefined;
  const specifier = manifest?.dependencies?.selvedge ?? manifest?.devDependencies?.selvedge;
  if (specifier === undefined) return `file:${resolve(root)}`;
  return specifier.startsWith('file:') ? `file:${resolve(installer, specifier.slice('file:'.length))}` : specifier;
}
