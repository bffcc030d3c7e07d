import type { FastifyInstance } from 'fastify';
import type { Registry } from 'prom-client';

export interface Measure {
  /** After `spindle_`. */
  name: string;
  help: string;
  label?: string;
  /** One value, or one for each value of the label. */
  read(): number | Record<string, number>;
}

/** Serves `/metrics`: the measures, and the process's own. The library is loaded by the first scrape. */
export function prometheusRoute(server: FastifyInstance, measures: Measure[]): void {
  let registry: Promise<Registry> | undefined;
  server.get('/metrics', async (_request, reply) => {
    const ready = await (registry ??= register(measures));
    return reply.type(ready.contentType).send(await ready.metrics());
  });
}

async function register(measures: Measure[]): Promise<Registry> {
  const { default: client } = await import('prom-client');
  const registry = new client.Registry();
  client.collectDefaultMetrics({ register: registry });
  for (const { name, help, label, read } of measures) {
    new client.Gauge({
      name: `spindle_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [registry],
      collect() {
        const values = read();
        this.reset();
        if (typeof values === 'number') this.set(values);
        else for (const [key, value] of Object.entries(values)) this.labels(key).set(value);
      },
    });
  }
  return registry;
}
