/** Fetches what a page shows, and keeps it fresh. */
import { useEffect, useRef, useState } from 'preact/hooks';

const REFRESH_MS = 1_000;
/** A reply that is slow to make is asked for less often, so that an open page takes at most this share of a server. */
const SERVER_SHARE = 0.2;

export interface Loaded<T> {
  /** The last good reply. It stays while the next is on its way, or has failed. */
  data?: T;
  error?: string;
  /** The server did not answer at all. */
  unreachable?: boolean;
  /** The share of the log that has been replayed, while that is what the server is doing. */
  replaying?: number;
}

/** The message in a refusal, which is plain text or Hadoop's JSON. */
export async function complaintIn(reply: Response): Promise<string> {
  const text = await reply.text();
  try {
    return JSON.parse(text).RemoteException.message;
  } catch {
    return text.slice(0, 500) || `The server answered with status ${reply.status}.`;
  }
}

async function load<T>(url: string, signal: AbortSignal): Promise<Loaded<T> & { retry?: boolean }> {
  try {
    const reply = await fetch(url, { signal });
    if (reply.status === 401)
      location.assign(`sign-in?next=${encodeURIComponent(location.pathname + location.search)}`);
    if (!reply.ok)
      return { error: await complaintIn(reply), unreachable: reply.status > 500, retry: reply.status >= 500 };
    const data = await (reply.headers.get('content-type')?.includes('json') ? reply.json() : reply.text());
    return typeof data?.replaying === 'number' ? { replaying: data.replaying } : { data };
  } catch {
    return { error: 'The server does not answer.', unreachable: true, retry: true };
  }
}

const whenVisible = () =>
  new Promise((resolve) =>
    document.hidden ? document.addEventListener('visibilitychange', resolve, { once: true }) : resolve(null),
  );

/** `refresh` says whether, given the last reply, to ask again a moment later. */
export function useData<T>(url: string, refresh: boolean | ((data: T | undefined) => boolean) = false): Loaded<T> {
  const [loaded, setLoaded] = useState<Loaded<T>>({});
  const wants = useRef(refresh);
  wants.current = refresh;
  const isOn = refresh !== false;
  // When refreshing stops, one more request gets the final state.
  useEffect(() => {
    const stopped = new AbortController();
    (async () => {
      for (let failures = 0; !stopped.signal.aborted; ) {
        const askedAt = performance.now();
        const { retry, ...news } = await load<T>(url, stopped.signal);
        if (stopped.signal.aborted) return;
        setLoaded(({ data }) => ({ data: news.error && !retry ? undefined : data, ...news }));
        if (news.replaying !== undefined) continue;
        if (!retry && !(typeof wants.current === 'function' ? wants.current(news.data) : wants.current)) return;
        failures = news.error ? failures + 1 : 0;
        const pause = Math.max(REFRESH_MS * 2 ** failures, (performance.now() - askedAt) / SERVER_SHARE);
        await new Promise((resolve) => setTimeout(resolve, Math.min(pause, 30 * REFRESH_MS)));
        await whenVisible();
      }
    })();
    return () => stopped.abort();
  }, [url, isOn]);
  return loaded;
}
