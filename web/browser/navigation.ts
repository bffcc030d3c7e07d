/** All of a page's state is in its URL, so that any view can be shared. */
import { useEffect, useState } from 'preact/hooks';

/** `<base>` is relative to the first URL, so it is pinned before that changes. */
const base = document.querySelector('base') as HTMLBaseElement;
base.setAttribute('href', base.href);

const listeners = new Set<() => void>();
const announce = () => {
  for (const listener of listeners) listener();
};
addEventListener('popstate', announce);

export const currentQuery = (): URLSearchParams => new URLSearchParams(location.search);

/** The path below `root`, which is relative to the server's root, with no slash at either end. */
export function pathBelow(root: string): string {
  const depth = new URL(root || './', base.href).pathname.split('/').filter(Boolean).length;
  return location.pathname.split('/').filter(Boolean).slice(depth).join('/');
}

/** Renders the component again whenever the URL changes. */
export function useLocation(): void {
  const [, setHref] = useState(location.href);
  useEffect(() => {
    const listener = () => setHref(location.href);
    listeners.add(listener);
    return () => listeners.delete(listener);
  }, []);
}

export function go(href: string): void {
  const { pathname } = location;
  history.pushState(null, '', new URL(href, base.href));
  announce();
  if (location.pathname === pathname) return;
  scrollTo(0, 0);
  document.querySelector('main')?.focus({ preventScroll: true });
}

export type QueryChanges = Record<string, string | number | undefined>;

/** This page's URL with some parameters set, or removed where they are undefined or empty. */
export function hrefWith(changes: QueryChanges): string {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined || value === '') url.searchParams.delete(name);
    else url.searchParams.set(name, String(value));
  }
  return url.href;
}

/** For changes as fine as a keystroke, which the Back button should not step through. */
export function amendQuery(changes: QueryChanges): void {
  history.replaceState(null, '', hrefWith(changes));
  announce();
}

/** Follows links to the pages that `isOurs` accepts without loading the document again. */
export function followLinks(isOurs: (pathFromRoot: string) => boolean): void {
  addEventListener('click', (event) => {
    const link = (event.target as Element).closest('a');
    if (!link || link.target || link.hasAttribute('download') || !link.href.startsWith(base.href)) return;
    if (event.defaultPrevented || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    if (!isOurs(link.href.slice(base.href.length))) return;
    event.preventDefault();
    go(link.href);
  });
}
