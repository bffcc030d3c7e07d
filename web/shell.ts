/** The one HTML document behind every page, and the files that it loads. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BUILD, RUNTIME_DIR } from '../protocol/runtime.ts';
import type { Mount } from './mount.ts';

export interface Content {
  headers: Record<string, string>;
  body: string | Buffer;
}

const escaped = (text: string) => text.replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);

const POLICY = "default-src 'self'; base-uri 'self'; object-src 'none'; frame-ancestors 'none'";

/** Every link is relative, so that the pages work under any proxy's prefix. `path` is the one that was asked for. */
export function shell(path: string, title: string, mount: Mount): Content {
  const root = '../'.repeat(path.split('/').length - 2) || './';
  return {
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': POLICY,
      'cache-control': 'no-store',
      'referrer-policy': 'same-origin',
    },
    body: `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<base href="${root}">
<title>${escaped(title)} · Spindle</title>
<link rel="icon" href="static/icon.svg?v=${BUILD.id}">
<link rel="stylesheet" href="static/pages.css?v=${BUILD.id}">
<script type="module" src="static/pages.js?v=${BUILD.id}"></script>
<body data-mount="${escaped(JSON.stringify(mount))}">
<noscript>These pages need JavaScript.</noscript>
</html>
`,
  };
}

const ASSETS = new Map([
  ['pages.js', 'text/javascript; charset=utf-8'],
  ['pages.css', 'text/css; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
]);

/** A file under `static/`. Its URL names the build, so a browser may keep it. */
export async function asset(name: string): Promise<Content | undefined> {
  const type = ASSETS.get(name);
  if (!type) return undefined;
  return {
    headers: { 'content-type': type, 'cache-control': 'max-age=31536000, immutable' },
    body: await readFile(join(RUNTIME_DIR, name)),
  };
}
