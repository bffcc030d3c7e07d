import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Overview } from '../../views.ts';
import { type Loaded, useData } from '../data.ts';

/** The application whose pages these are. `root` leads to them from the server's root. */
export const Current = createContext({} as { root: string; overview: Overview; isLive: boolean });

export type Ids = Record<string, string | number>;

/** One of the server's views of the application, kept fresh while that runs. */
export function useView<T>(name: string, ids: Ids = {}, table = new URLSearchParams()): Loaded<T> {
  const { root, isLive } = useContext(Current);
  const query = new URLSearchParams([...Object.entries(ids).map(([key, value]) => [key, String(value)]), ...table]);
  return useData<T>(`${root}data/${name}?${query}`, isLive);
}

/** The paths are those of Spark's own pages, so that links made for those work here. */
export const linksUnder = (root: string) => ({
  job: (id: number) => `${root}jobs/job/?id=${id}`,
  stage: (id: number, attempt = 0) => `${root}stages/stage/?id=${id}&attempt=${attempt}`,
  task: (stage: number, attempt: number, id: number) =>
    `${root}stages/task/?stage=${stage}&attempt=${attempt}&id=${id}`,
  query: (id: number) => `${root}SQL/execution/?id=${id}`,
  rdd: (id: number) => `${root}storage/rdd/?id=${id}`,
});

export const useLinks = () => linksUnder(useContext(Current).root);
