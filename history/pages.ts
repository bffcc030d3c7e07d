import type { ApplicationSummary } from './replay.ts';

const escaped = (value: unknown) => String(value).replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);

const page = (title: string, body: string) =>
  `<!doctype html><meta charset="utf-8"><title>${escaped(title)}</title><h1>${escaped(title)}</h1>${body}`;

function table(rows: object[]): string {
  const row = (tag: string, cells: unknown[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${escaped(cell)}</${tag}>`).join('')}</tr>`;
  return `<table>${row('th', Object.keys(rows[0] ?? {}))}${rows.map((each) => row('td', Object.values(each))).join('')}</table>`;
}

export function listPage(applications: ApplicationSummary[]): string {
  const item = ({ id, name }: ApplicationSummary) =>
    `<li><a href="/history/${encodeURIComponent(id)}">${escaped(id)}</a> ${escaped(name)}</li>`;
  return page('Applications', `<ul>${applications.map(item).join('')}</ul>`);
}

export const applicationPage = ({ id, name, jobs, stages }: ApplicationSummary): string =>
  page(`${name} (${id})`, `<h2>Jobs</h2>${table([...jobs.values()])}<h2>Stages</h2>${table([...stages.values()])}`);
