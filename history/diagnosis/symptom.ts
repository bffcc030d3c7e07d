import type { Finding } from '../../web/views.ts';
import type { Stage } from '../model/application.ts';

/** A finding, with roughly the milliseconds that it cost. That orders the findings. */
export interface Symptom extends Finding {
  cost: number;
}

export const figure = (value: number): string => Math.round(value).toLocaleString('en-US');
export const percent = (share: number): string => `${Math.round(share * 100)}%`;

export const stageName = ({ info }: Stage): string => `stage ${info.id} (${info.name})`;
export const linksTo = (stages: Stage[]): Finding['stages'] =>
  stages.map(({ info: { id, attempt } }) => ({ id, attempt }));

/** The first few of a list, and how many more there are. */
export function listed(items: (string | number)[], limit = 5): string {
  const shown = items.length > limit ? [...items.slice(0, limit), `${figure(items.length - limit)} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown.join('');
}
