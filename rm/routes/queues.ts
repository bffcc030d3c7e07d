import { z } from 'zod';
import type { Api } from '../../protocol/http/api.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { QueueReport, QueuesLoaded } from '../../protocol/messages/reports.ts';
import { SchedulerEdits } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';
import { edited, readQueueFile } from '../queue-source.ts';
import { queueReport } from '../reports/queues.ts';
import { parseQueueConfig, type QueueConfig } from '../scheduler/queue-config.ts';
import type { Service } from '../service.ts';
import type { QueueEdits } from '../store/store.ts';

const TEXT = 'text/plain; charset=utf-8';

/** `base` is what `file` held when it was last read. */
export function queueRoutes(api: Api, service: Service, file: string, base: QueueConfig): void {
  const { ledger } = service.state;
  const loaded = (): QueuesLoaded => ({
    queues: ledger.queues.leaves.map(({ label }) => label),
    ignored: ledger.queues.config.ignored,
  });
  const configure = (config: QueueConfig, edits: QueueEdits | undefined) =>
    service.apply(({ touched, live }) => {
      // An application that has just left a queue must be stored as such before that queue can go.
      service.flush();
      ledger.queues.check(config);
      service.store.saveQueueEdits(edits);
      ledger.configure(config);
      for (const application of live) touched.add(application);
    });

  api.route(
    `GET ${CLUSTER_API}/scheduler`,
    { summary: 'The tree of queues.', reply: z.object({ scheduler: z.object({ schedulerInfo: QueueReport }) }) },
    () => ({
      scheduler: {
        schedulerInfo: { type: 'capacityScheduler', ...queueReport(ledger.queues.root, ledger.pool.total) },
      },
    }),
  );

  api.route(
    `GET ${CLUSTER_API}/scheduler-conf`,
    {
      summary: 'The queue settings in force.',
      reply: z.object({ property: z.array(z.object({ name: z.string(), value: z.string() })) }),
    },
    () => ({ property: Object.entries(ledger.queues.config.properties).map(([name, value]) => ({ name, value })) }),
  );

  api.route(
    `PUT ${CLUSTER_API}/scheduler-conf`,
    {
      summary: 'Add, change or remove queues, all or none. The reply is plain text.',
      access: 'admin',
      body: SchedulerEdits,
    },
    async ({ body, reply }) => {
      try {
        const properties = edited(ledger.queues.config.properties, body);
        await configure(parseQueueConfig(properties), { base: base.properties, edited: properties });
      } catch (error) {
        if (error instanceof HttpError && error.status === 400) return reply.code(400).type(TEXT).send(error.message);
        throw error;
      }
      const { ignored } = loaded();
      const note = ignored.length > 0 ? ` These keys have no effect: ${ignored.join(', ')}` : '';
      return reply.type(TEXT).send(`Configuration change successfully applied.${note}`);
    },
  );

  api.route(
    `GET ${SPINDLE_API}/queues`,
    { summary: 'The leaf queues, and the keys that have no effect.', reply: QueuesLoaded },
    loaded,
  );
  api.route(
    `POST ${SPINDLE_API}/queues/refresh`,
    { summary: 'Read capacity-scheduler.xml again, in place of any edits.', access: 'admin', reply: QueuesLoaded },
    async () => {
      const config = await readQueueFile(file);
      await configure(config, undefined);
      base = config;
      return loaded();
    },
  );
}
